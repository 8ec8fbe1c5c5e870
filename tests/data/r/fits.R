# Saves what R's packages really make, into the working folder. test_r_fits.py runs it.
suppressMessages({library(rstanarm); library(rjags); library(posterior)})
keep <- function(x, name) write(format(as.vector(x), digits = 17), paste0(name, ".txt"))  # in R's order

cars <- mtcars[11:30, ]
rownames(cars) <- 11:30
fit <- suppressWarnings(stan_glm(mpg ~ wt, data = cars, chains = 2, iter = 300, refresh = 0, seed = 1))
log_lik <- log_lik(fit)
keep(log_lik, "rstanarm")
saveRDS(fit, "stanreg.rds")
result <- suppressWarnings(loo(fit))
keep(result$pointwise[, "elpd_loo"], "loo")
saveRDS(result, "loo.rds")
saveRDS(suppressWarnings(waic(fit)), "waic.rds")
bytes <- as.raw(1:200); long <- 1:2000000000; compiled <- compiler::cmpfun(function(x) for (i in x) print(i))
save(fit, cars, result, bytes, long, compiled, log_lik, file = "workspace.rda")
for (i in 1:1500) assign(paste0("v", i), i)
save(list = c(paste0("v", 1:1500), "bytes", "compiled", "log_lik"), file = "ascii.rda", ascii = TRUE)
write.csv(log_lik, "write_csv.csv")
write.csv(log_lik, "no_rows.csv", row.names = FALSE)
write.table(log_lik, "write_table.txt")
write.csv(as.matrix(fit), "parameters.csv")
saveRDS(as.array(fit), "parameters.rds")
saveRDS(rvar(log_lik, nchains = 2), "rvar.rds")
unnamed <- log_lik
save(ChickWeight, unnamed, file = "weights_in_data.rda")
saveRDS(list(log_lik[1:150, ], log_lik[151:300, ]), "chains.rds")
saveRDS(structure(new.env(), class = c("CmdStanMCMC", "CmdStanFit", "R6")), "cmdstanr.rds")

# A stanfit needs no compiler if it is read from RStan's CSV files, which the test has written.
stanfit <- rstan::read_stan_csv(c("rstan_1.csv", "rstan_2.csv"))
saveRDS(stanfit, "stanfit.rds")
cube <- as.array(stanfit, "log_lik")
write.csv(cube, "array.csv")
write.csv(as_draws_array(cube), "draws_array.csv")
saveRDS(as.data.frame.table(cube, responseName = "value"), "melted.rds")

set.seed(1)
model <- "model { for (i in 1:12) { y[i] ~ dnorm(mu, 1) \n loglik[i] <- logdensity.norm(y[i], mu, 1) } \n mu ~ dnorm(0, 0.01) }"
jags <- jags.model(textConnection(model), list(y = rnorm(12)), n.chains = 3, quiet = TRUE)
arrays <- jags.samples(jags, c("loglik", "mu"), 100, progress.bar = "none")
keep(arrays$loglik, "jags")
saveRDS(arrays, "jags.rds")
coda <- coda.samples(jags, c("loglik", "mu"), 100, progress.bar = "none")
keep(as.matrix(coda)[, 1:12], "coda")
saveRDS(coda, "coda.rds")
saveRDS(list(model = jags, samples = coda), "nested.rds")
saveRDS(coda[, "mu", drop = FALSE], "coda_mu.rds")

# A fit with an outlier, for a repair by refits.
outlying <- data.frame(y = c(qnorm(ppoints(19)), 7))
fit <- rstanarm::stan_glm(y ~ 1, data = outlying, prior_intercept = NULL, prior_aux = NULL, seed = 1, refresh = 0)
save(fit, outlying, file = "outlier.rda")
saveRDS(list(log_lik = posterior::rvar(rstanarm::log_lik(fit), nchains = 4)), "outlier.rds")
write(outlying$y, "outlier.txt", ncolumns = 1)

# Moment matching by loo itself, which is what RStan and brms call, on two sets of draws of that model.
for (name in c("matched", "matched_other")) {
  y <- outlying$y
  sigma <- sd(y) * sqrt(19 / rchisq(4000, 19))
  draws <- cbind(rnorm(4000, mean(y), sigma / sqrt(20)), log(sigma))
  pointwise <- function(u) sapply(y, dnorm, u[, 1], exp(u[, 2]), log = TRUE)
  saveRDS(list(log_lik = pointwise(draws), mu = draws[, 1], sigma = sigma), paste0(name, "_fit.rds"))
  saveRDS(loo::loo_moment_match(
    draws, loo::loo(pointwise(draws), r_eff = rep(1, 20)),
    post_draws = function(x, ...) x, unconstrain_pars = function(x, pars, ...) pars,
    log_lik_i = function(x, i, ...) pointwise(x)[, i, drop = FALSE],
    log_prob_upars = function(x, upars, ...) rowSums(pointwise(upars)),
    log_lik_i_upars = function(x, upars, i, ...) pointwise(upars)[, i]
  ), paste0(name, ".rds"))
}
