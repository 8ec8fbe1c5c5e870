"""The paper's protein study: y = a + g mRNA + X b + e, with X the microRNAs, and Gaussian or Student-t errors.

a and g are normal(0, 5) and b is normal(0, tau); tau and sigma are half-normal(1), and nu is gamma(2, 0.1) above 1.

Read `cohort` (the data), `regression` (the model) and `fit` (the public function) in that order. `gaussian` and
`student` are the two samplers, and `example` presents a fit as if it had been uploaded.
"""
