"""Whatever the bytes, the readers give a result or an InputError of one line."""

import io
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import DATA, log_lik, stan_csv

from psis_core import InputError, Verdict, diagnose
from psis_core.readers import Options, read
from psis_explorer.exports.summary import to_json

ROWS = log_lik(36, 3).round(2)
np.save(NPY := io.BytesIO(), ROWS)
VALID_FILES = [
    stan_csv(["lp__", "log_lik.1", "log_lik.2"], ROWS, method="sample", save_warmup=1, num_warmup=2, thin=1).encode(),
    stan_csv(["lp__", "log_p__", "log_g__"], ROWS, method="variational", output_samples=35).encode(),
    ("title\n.chain;weight;h\n" + "".join(f"{i % 2};{-a};{b}\n" for i, (a, b, _) in enumerate(ROWS))).encode(),
    json.dumps({"log_likelihood": {"y": [ROWS.tolist()]}, "dims": {"y": ["n"]}, "coords": {"n": [1, 2, 3]}}).encode(),
    NPY.getvalue(),
    (DATA / "r" / "ascii.rds").read_bytes(),
    (DATA / "r" / "draws_df.rds").read_bytes(),
]
WORDS = [
    *',;\t |\n\n\n\r"#[](){}:=',
    "0",
    "1",
    "-2.5",
    "1,5",
    "1e308",
    "-1e308",
    "NA",
    "Inf",
    "-Inf",
    "é",
    "²",
    "\0",
    "lw",
]
WORDS += ["weight", "log_lik.1", "log_lik[2]", "lp__", "log_p__", "log_g__", "lp_approx__", ".chain", "h", "c(", "null"]
random_text = st.lists(st.sampled_from(WORDS), max_size=30).map(lambda words: "".join(words).encode())
options = st.builds(
    Options,
    kind=st.sampled_from([None, None, "log-lik", "weights", "log-weights"]),
    column=st.sampled_from([None, None, None, "1", "log_lik"]),
    axes=st.sampled_from([None, None, None, None, "observation,draw"]),
)


@st.composite
def damaged_files(draw):
    data = draw(st.sampled_from(VALID_FILES))
    start = draw(st.integers(0, len(data)))
    stop = draw(st.sampled_from([start, start + 1, start + 9, len(data)]))
    return data[:start] + draw(st.one_of(random_text.map(lambda piece: piece[:6]), st.binary(max_size=3))) + data[stop:]


tables = (
    st.integers(1, 4)
    .flatmap(
        lambda width: st.lists(st.lists(st.sampled_from(["", *WORDS[18:]]), min_size=width, max_size=width), max_size=6)
    )
    .map(lambda rows: "\n".join(map(",".join, rows)).encode())
)


def check_result_or_refusal(data, chosen_options):
    try:
        reading = read(("file", data), chosen_options)
        outcome = json.loads(to_json(diagnose(reading)))["verdict"]
    except InputError as error:
        outcome = str(error)
    assert outcome in list(Verdict) or (outcome.endswith((".", "…")) and "\n" not in outcome)


@pytest.mark.parametrize("examples", [200, pytest.param(1500, marks=pytest.mark.slow)])
def test_any_bytes_give_a_result_or_a_refusal(examples):
    files = st.one_of(st.binary(), random_text, tables, damaged_files())
    settings(max_examples=examples)(given(files, options)(check_result_or_refusal))()
