import shutil
import subprocess

import pytest
from pympi.Elan import Eaf

from dwell.errors import InputError
from dwell.io.annotations.reading import read_annotations
from dwell.io.annotations.textgrid import write_tiers
from dwell.io.annotations.tiers import Tier
from support.files import read_textgrid, textgrid, write

TIERS = {
    "Ána B": [(0.5, 1.25, 'he said "no" [1] ! 2.5'), (1.25, 2.0, "<exists>\nŋa")],
    "tones": [(0.75, "H*")],
    "x": [],
}


def read_tiers(path):
    found = read_annotations(path)
    return [tier.moved(found.media[0].origin) if found.media else tier for tier in found.tiers]


def filled(tiers):
    return {t.name: [span[t.points :] for span in t.spans if span[2]] for t in tiers}


@pytest.mark.parametrize("form", ["long_textgrid", "short_textgrid"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_textgrids_are_read_in_every_form_and_written_back_whole(tmp_path, form, encoding):
    text = textgrid(tmp_path / "a.TextGrid", 3, TIERS, form).read_text("utf-8")
    tiers = read_tiers(write(tmp_path / "b.TextGrid", text.replace("\n", "\r\n"), encoding))
    assert filled(tiers) == TIERS
    write_tiers(tmp_path / "c.TextGrid", tiers, 3)
    assert read_textgrid(tmp_path / "c.TextGrid") == TIERS


def test_overlaps_go_to_a_second_tier_that_praat_opens(tmp_path):
    write_tiers(path := tmp_path / "a.TextGrid", [Tier("a", [(0, 2, "x"), (1, 3, "y"), (2, 2.5, "z")])], 2.9)
    assert read_textgrid(path) == {"a": [(0, 2, "x"), (2, 2.5, "z")], "a (2)": [(1, 3, "y")]}
    if shutil.which("praat_nogui"):
        script = write(
            tmp_path / "s.praat", f'Read from file: "{path}"\nt$ = Get label of interval: 2, 2\nwriteInfo: t$'
        )
        assert subprocess.check_output(["praat_nogui", "--run", script], text=True).strip() == "y"


def test_a_damaged_textgrid_names_its_line(tmp_path):
    text = textgrid(tmp_path / "a.TextGrid", 3, TIERS).read_text("utf-8")
    line = text[: text.index("1.25")].count("\n") + 1
    with pytest.raises(InputError, match=rf"b\.TextGrid:{line}: expected a time"):
        read_tiers(write(tmp_path / "b.TextGrid", text.replace("1.25", "1,25", 1)))
    for length in range(0, text.rindex('""'), 7):
        with pytest.raises(InputError):
            read_tiers(write(tmp_path / "b.TextGrid", text[:length]))


def test_elan_tiers_with_their_dependants_and_the_medias_offset(tmp_path):
    document = Eaf()
    document.add_linked_file("a.wav", mimetype="audio/x-wav", time_origin="1000")
    document.add_linguistic_type("free", constraints="Symbolic_Association", timealignable=False)
    document.add_tier("A")
    document.add_tier("english", ling="free", parent="A")
    document.add_annotation("A", 2000, 2500, "b & <c>")
    document.add_annotation("A", 500, 1500, "ŋa")
    document.add_ref_annotation("english", "A", 700, "I")
    document.to_file(path := tmp_path / "a.eaf")
    _, spoken, dependant = read_tiers(path)
    assert spoken == Tier("A", [(1.5, 2.5, "ŋa"), (3.0, 3.5, "b & <c>")])
    assert dependant == Tier("english", [(1.5, 2.5, "I")], parent="A", has_own_times=False)
    with pytest.raises(InputError, match=r"b\.eaf:\d+: is not well-formed"):
        read_tiers(write(tmp_path / "b.eaf", path.read_text("utf-8")[:-40]))
    with pytest.raises(InputError, match="is not an ELAN file"):
        read_tiers(write(tmp_path / "c.eaf", "<html/>"))
