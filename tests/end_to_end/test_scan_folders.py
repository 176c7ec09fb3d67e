"""Folders and text files as people have them."""

import unicodedata

import numpy as np
import pytest
import scans
from point_files import info

POINTS = np.round(np.random.default_rng(0).uniform([1, 20, -2], [11, 25, 3], (60, 3)), 3)


def test_scans_of_mixed_endings_are_read_and_any_other_list_of_points_is_named(vestige, tmp_path):
    np.savetxt(tmp_path / "s0.xyz", POINTS)
    np.savetxt(tmp_path / "s1.txt", POINTS, delimiter=", ")
    np.savetxt(tmp_path / "s2.csv", POINTS, delimiter=",", header="X,Y,Z", comments="")
    np.savetxt(tmp_path / "control.csv", POINTS, delimiter=",")
    np.savetxt(tmp_path / "track.txt", np.column_stack([np.arange(60), POINTS, np.tile([0, 0, 0, 1], (60, 1))]))
    np.savetxt(tmp_path / "s0.txt", np.eye(4))
    for name in ("notes.txt", "Thumbs.db", "._s0.xyz", "s3.fls"):
        (tmp_path / name).write_text("other")
    facts = info(vestige, tmp_path)
    assert [scan["file"].rsplit("/")[-1] for scan in facts["scans"]] == ["s0.xyz", "s1.txt", "s2.csv"]
    assert len(facts["warnings"]) == 1
    assert "may be scans: s3.fls, control.csv;" in facts["warnings"][0]


def test_a_batch_passes_over_what_systems_leave_in_folders(vestige, tmp_path):
    (tmp_path / "in").mkdir()
    scans.write_ply(tmp_path / "in/a.ply", POINTS)
    for name in ("Thumbs.db", "desktop.ini", "~$list.xlsx"):
        (tmp_path / "in" / name).write_text("other")
    (tmp_path / "in/__MACOSX").mkdir()
    for matches in ([tmp_path / "in/*"], sorted(tmp_path.glob("in/*"))):
        assert (
            "1/1 a" in vestige("batch", *matches, "--run", "scan convert {} {out}.las", "-o", tmp_path / "out").stdout
        )


def test_a_site_file_finds_names_whose_accents_come_from_macos(vestige, tmp_path):
    folder = tmp_path / unicodedata.normalize("NFD", "věž")
    folder.mkdir()
    (folder / "a.xyz").write_text("")
    (tmp_path / "site.yaml").write_text(
        "site: {scans: ['věž\\a.xyz']}\ntargets: [{name: a, box: {center: [0, 0, 0], size: [1, 1, 1]}}]"
    )
    assert "a.xyz: is empty" in vestige("survey", tmp_path / "site.yaml", "-o", tmp_path / "out", exit_code=2).stderr


WITHOUT_HEADINGS = {
    "numbers with gaps": ("{n},{x},{y},{z},WALL", "_,x,y,z,_"),
    "rows and columns": ("{n} 0 {x} {y} {z} 1 7 3", "_,_,x,y,z,r,g,b"),
    "names": ("P{n};{x};{y};{z}", "_,x,y,z"),
    "plain": ("{x} {y} {z}", None),
    "intensity and colour": ("{x} {y} {z} 0.5 9 8 7", None),
}


@pytest.mark.parametrize("name", WITHOUT_HEADINGS)
def test_a_guess_at_the_columns_is_told_unless_the_order_is_the_usual_one(vestige, tmp_path, name):
    row, order = WITHOUT_HEADINGS[name]
    (tmp_path / "a.txt").write_text(
        "".join(row.format(n=n + n // 7, x=x, y=y, z=z) + "\n" for n, (x, y, z) in enumerate(POINTS))
    )
    facts = info(vestige, tmp_path / "a.txt")
    assert [facts["min"], facts["max"]] == [POINTS.min(0).tolist(), POINTS.max(0).tolist()]
    assert [f"taken as {order};" in warning and "--columns" in warning for warning in facts["warnings"]] == [
        True
    ] * bool(order)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0.1 1.5 2.5 3.5\n0.2 4.5 5.5 6.5\n0.3 1.5 2.5 9.5\n", "taken as x,y,z,intensity"),
        ("5412345.1 512342.2 312.1\n5412346.1 512343.2 312.2\n", "where the northing comes first"),
        ("Nr,Y,X,Z\n1,1.5,2.5,3.5\n", "Y stands before X"),
        ("Name,X,Y,Z\nP1,1.5,2.5,3.5\nP2,2.5,3.5,4.5\nMean,2,3,4\n", "line 4 is taken for a footer"),
        ("P1 1.5 2.5 3.5\nP2 2.5 3.5 4.5\nP 3 2.5 3.5 4.5\nP4 2.5 3.5 4.5\n", "line 3 has more or fewer cells"),
        ("Foot of the tower\nx y z\n1 2 3\n", "taken to be in m;"),
        ("X,Y,Z (mm)\n1,2,3\n", "only some coordinates have a unit"),
    ],
)
def test_what_may_be_misread_gets_a_warning(vestige, tmp_path, text, words):
    (tmp_path / "a.txt").write_text(text)
    assert words in vestige("scan", "info", tmp_path / "a.txt").stderr
