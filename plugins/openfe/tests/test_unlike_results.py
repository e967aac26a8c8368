"""Results that must not be taken for one system, and layouts that must not lose a term."""

import csv
import json

import pytest

from support import FIXTURES, codes, near, output, warning

KELVIN = {"thermo_settings": {"temperature": {"magnitude": 300, "unit": "kelvin"}}}


def kcal(value):
    return {"magnitude": value, "unit": "kilocalorie_per_mole"}


def molecule(name, elements):
    bonds = [[k, k + 1, 1] for k in range(len(elements) - 1)]
    atoms = [[element, 0, 0] for element in elements]
    return {"molprops": {"ofe-name": name}, "atoms": atoms, "bonds": bonds}


def unit(value, inputs, **outputs):
    if value is not None:
        outputs |= {"unit_estimate": kcal(value), "unit_estimate_error": kcal(0.1)}
    return [{"inputs": inputs, "outputs": outputs}]


def write(path, estimate, data):
    result = {"data": data, "__qualname__": "SomeonesOwnProtocolResult"}
    path.write_text(json.dumps({"estimate": kcal(estimate), "protocol_result": result}))


def write_leg(path, leg, value, ends=None, field="sage", residue="THR", mapping=(0, 1)):
    first, second = ends or (molecule("a", [6, 6, 8]), molecule("b", [6, 6, 7]))
    components = {"solvent": {"__qualname__": "SolventComponent"}}
    if leg == "complex":
        atoms = [[6, "A", 1, 0, " ", "CA", residue]]
        components["protein"] = {"__qualname__": "ProteinComponent", "atoms": atoms}
    inputs = {
        "settings": {**KELVIN, "forcefield_settings": {"small_molecule_forcefield": field}},
        "stateA": {"components": components},
        "ligandmapping": {
            "componentA": first,
            "componentB": second,
            "componentA_to_componentB": dict(enumerate(mapping)),
        },
    }
    write(path, value, {path.name: unit(value, inputs)})


def analyze(folder):
    return output("analyze", folder, "--output-units", "kcal")


@pytest.mark.parametrize(
    ("leg", "change", "code", "named"),
    [
        ("complex", {"residue": "ILE"}, "repeats-differ", "the protein"),
        ("complex", {"mapping": (1, 0)}, "repeats-differ", "atom mapping"),
        ("solvent", {"field": "gaff"}, "legs-differ", "gaff"),
        ("solvent", {"mapping": (1, 0)}, "legs-differ", "atom mapping"),
    ],
)
def test_what_differs_is_named(tmp_path, leg, change, code, named):
    write_leg(tmp_path / "1.json", "complex", 5.0)
    write_leg(tmp_path / "2.json", leg, 5.1, **change)
    assert named in warning(analyze(tmp_path), code)["message"]


@pytest.mark.parametrize(
    ("elements", "expected"), [([7, 6, 6], set()), ([6, 7, 6], {"edges-differ"})]
)
def test_one_name_is_one_molecule_in_any_order_of_its_atoms(tmp_path, elements, expected):
    ends = molecule("b", elements), molecule("c", [6, 9])
    for number, leg in enumerate(("complex", "solvent")):
        write_leg(tmp_path / f"ab{leg}.json", leg, number)
        write_leg(tmp_path / f"bc{leg}.json", leg, 2 * number + 3, ends)
    assert codes(analyze(tmp_path)) == expected


@pytest.mark.parametrize(("value", "expected"), [(2.1, set()), (3.0, {"self-edge"})])
def test_an_edge_to_itself_must_be_zero(tmp_path, value, expected):
    ends = 2 * [molecule("a", [6, 8])]
    write_leg(tmp_path / "1.json", "complex", value, ends)
    write_leg(tmp_path / "2.json", "solvent", 2.0, ends)
    assert codes(analyze(tmp_path)) == expected


@pytest.mark.parametrize(("stored", "expected"), [(0.5, set()), (1.0, {"estimate-differs"})])
def test_corrections_that_lie_with_the_setup(tmp_path, stored, expected):
    changed = {"stateA": [molecule("a", [6])], "stateB": [molecule("b", [7])]}
    inputs = {"settings": KELVIN, "stateA": {"components": {}}, "alchemical_components": changed}
    corrections = {
        "standard_state_correction_A": kcal(-9),
        "standard_state_correction_B": kcal(8.5),
    }
    data = {
        "complex_setup": {"1": unit(None, inputs, **corrections)},
        "complex": {"2": unit(3.0, inputs)},
        "solvent": {"3": unit(2.0, inputs)},
    }
    write(tmp_path / "result.json", stored, data)
    run = analyze(tmp_path)
    assert run["network"]["edges"][0]["delta_f"] == near(3 - 9 + 8.5 - 2) and codes(run) == expected


def test_rows_that_are_equal_by_rounding_are_no_copies_but_a_smaller_table_is(tmp_path):
    heading = "leg\tligand_i\tligand_j\tDG(i->j) (kcal/mol)\tMBAR uncertainty (kcal/mol)\n"
    for name, (bound, free) in {"0": (5, 2), "1": (5, 2.1), "2": (5.3, 2)}.items():
        rows = f"complex\ta\tb\t{bound}\t0.2\nsolvent\ta\tb\t{free}\t0.1\n"
        (tmp_path / f"{name}.tsv").write_text(heading + rows)
    (tmp_path / "part.tsv").write_text(heading + "complex\ta\tb\t5.30\t0.2\n")
    assert analyze(tmp_path)["results"][0]["delta_f"] == near(5.1)


@pytest.mark.parametrize("separator", [",", ";"])
def test_a_table_that_went_through_a_spreadsheet(tmp_path, separator):
    original = FIXTURES / "openfe-tables/raw.tsv"
    rows = [["note", *line.split("\t")[::-1]] for line in original.read_text().splitlines()]
    for row in rows[1:]:
        row[2] = row[2].replace("-", "\u2212").replace(".", "," if separator == ";" else ".")
    with open(tmp_path / "raw.csv", "w", encoding="utf-8-sig", newline="") as stream:
        csv.writer(stream, delimiter=separator, quoting=csv.QUOTE_ALL).writerows(rows)
        stream.truncate(stream.tell() - 2)  # no final newline
    run = analyze(tmp_path)
    assert run["network"] == analyze(original)["network"] and not codes(run)
