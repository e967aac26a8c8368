"""Lambda exchange, on a model whose free energy is known."""

from collections import defaultdict

import numpy as np
import pytest

import alchemcore as ac
from alchemcore.io import survey
from alchemcore.testing import HarmonicModel
from alchemcore_namd import NamdOptions, NamdParser, _replicas
from model_files import namd_block
from support import codes, near, output

MODEL = HarmonicModel((0, 0.25, 0.5, 0.75, 1), shift=1.5, stiffening=3)
BLOCKS, ROWS = 120, 4
BY_REPLICA = "{replica}/fep.job{job}.{replica}.fepout"
LAYOUTS = {
    "folders": {},
    "one folder": {"name": "fep.job{job}.{replica}.fepout"},
    "no trial blocks": {"trials": False},
    "interleaved": {"interleaved": True},
    "clock from zero": {"from_zero": True, "name": "{replica}/fep.fepout"},
    "sorted": {"name": "{state}/fep.job{job}.{state}.sort.fepout"},
}


def exchange_texts(name=BY_REPLICA, trials=True, interleaved=False, from_zero=False):
    """Two jobs of five replicas. Each block is evaluated at the state that it may swap with."""
    generator, x = np.random.default_rng(0), MODEL.sample(BLOCKS * ROWS)
    replica_at, texts = list(range(5)), defaultdict(str)
    for block in range(BLOCKS):
        rows = np.arange(block * ROWS, (block + 1) * ROWS)
        steps = 10 * (1 + (np.arange(ROWS) if from_zero else rows))
        for state, replica in enumerate(replica_at):
            partner, back = int(np.clip(state + (-1) ** (state + block), 0, 4)), None
            if interleaved:
                partner, back = {0: (1, None), 4: (3, None)}.get(state, (state + 1, state - 1))
            header = from_zero or block == 0
            text = namd_block(MODEL, state, partner, x[state][rows], steps, back, header)
            if trials:
                text += namd_block(MODEL, partner, state, np.empty(0), [], header=from_zero)
            texts[name.format(replica=replica, state=state, job=2 * block // BLOCKS)] += text
        for low in range(block % 2, 4, 2):
            if generator.random() < 0.3:
                replica_at[low], replica_at[low + 1] = replica_at[low + 1], replica_at[low]
    return texts


def link(texts):
    parser = NamdParser()
    names = sorted(texts)
    sources = [ac.Source(name, texts[name].encode(), temperature_k=300) for name in names]
    return parser.link([parser.read(source, NamdOptions()).records[0] for source in sources])


def works_by_interval(contents):
    works = defaultdict(list)
    for frames in contents.records:
        other = 1 - frames.sampled
        interval = frames.states[frames.sampled].value, frames.states[other].value
        works[interval] += frames.values[:, other].tolist()
    return {interval: sorted(values) for interval, values in works.items()}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_exact_value(tmp_path, layout):
    texts = exchange_texts(**LAYOUTS[layout])
    assert not link(texts).warnings
    for name, text in texts.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
        (tmp_path / name).with_suffix(".history").write_text("40 1 0.25 0.5 300 -35.5 -37.5 1\n")
    result = output("bar", tmp_path, "--temperature", 300)
    assert result["delta_f"] == near(MODEL.delta_f, 3 * result["uncertainty"])
    assert not codes(result)


@pytest.mark.parametrize("layout", ["folders", "one folder", "no trial blocks", "clock from zero"])
def test_a_replica_is_one_chain_through_its_jobs(layout):
    contents = link(exchange_texts(**LAYOUTS[layout]))
    times = defaultdict(list)
    for frames in contents.records:
        times[frames.chain] += frames.time_ps.tolist()
    assert len(times) == 5
    assert all(len(set(own)) == len(own) for own in times.values())
    assert works_by_interval(contents) == works_by_interval(
        link(exchange_texts(**LAYOUTS["sorted"]))
    )


def test_many_series_are_grouped_by_lambda(monkeypatch):
    by_replica = link(exchange_texts())
    monkeypatch.setattr(_replicas, "_MOST_SERIES", 10)
    by_lambda = link(exchange_texts())
    assert len(by_lambda.records) == 8
    assert works_by_interval(by_lambda) == works_by_interval(by_replica)


def test_a_killed_job_loses_only_its_last_block():
    texts = exchange_texts(trials=False)
    whole = works_by_interval(link(texts))
    row = "FepEnergy: {} -35.5 -37.5 3.5 3.5 99.0 -1.9 299.7 -1.9\n"
    texts["2/fep.job0.2.fepout"] += row.format(10 * (BLOCKS * ROWS // 2 + 1))
    texts["2/fep.job1.2.fepout"] += row.format(10 * (BLOCKS * ROWS + 1))
    contents = link(texts)
    assert [finding.code for finding in contents.warnings] == ["frames-overlap", "run-incomplete"]
    assert works_by_interval(contents) == whole


def test_a_footer_behind_other_text_still_ends_its_block():
    texts = exchange_texts()
    whole = works_by_interval(link(texts))
    name = "2/fep.job1.2.fepout"
    texts[name] = texts[name].replace("#Free", "FepEnergy: 12#Free", 1)
    assert works_by_interval(link(texts)) == whole


def test_a_scan_without_headers_is_no_exchange():
    x = MODEL.sample(20)
    parts = [(state, part) for state in range(4) for part in range(2)]
    text = "".join(
        namd_block(MODEL, k, k + 1, x[k][part::2], 10 * n + np.arange(1, 11), header=n == 0)
        for n, (k, part) in enumerate(parts)
    )
    records = link({"scan.fepout": text}).records
    assert [len(frames) for frames in records] == [20] * 4
    assert len({frames.chain for frames in records}) == 4


@pytest.mark.parametrize("layout", ["folders", "one folder"])
def test_the_starts_of_replicas_give_their_leg(layout, tmp_path, monkeypatch):
    for name, text in exchange_texts(**LAYOUTS[layout]).items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(survey, "_START_BYTES", 12_000)
    whole, parse = [], survey.parse_whole
    monkeypatch.setattr(
        survey, "parse_whole", lambda *given: whole.append(given[0]) or parse(*given)
    )
    (leg,) = ac.find_project(tmp_path, temperature=300).legs.values()
    assert leg.inputs == (str(tmp_path),)
    assert len(whole) == len(set(whole)) < 10
