import pytest

from pgd.errors import InputError
from pgd.tables import read_table
from pgd.text import read_text


def saved(tmp_path, text, encoding):
    (tmp_path / "a.csv").write_bytes(text.encode(encoding))
    return tmp_path / "a.csv"


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        ("Črnomelj,Kočevje", "cp1250"),
        ("Łódź,Kraków", "cp1250"),
        ("Plzeň,České Budějovice", "cp1250"),
        ("Košice,Šibenik", "iso8859-2"),
        ("София,Пловдив", "cp1251"),
        ("Москва", "koi8-r"),
        ("Liège", "cp1252"),
        ("Umeå,Bodø", "cp1252"),
    ],
)
def test_code_pages_are_detected_and_the_guess_is_stated(tmp_path, caplog, names, encoding):
    text = f"station,t2m\n{names},271.3\n"
    assert read_text(saved(tmp_path, text, encoding)) == text
    assert encoding == "koi8-r" or "CLIM923_ENCODING" in caplog.text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-16", "cp1252"])
def test_unicode_and_comments_need_no_warning(tmp_path, caplog, encoding):
    text = "&NAMCLA FENVN=1. / ! modèle de Météo-France\n"
    assert read_text(saved(tmp_path, text, encoding)) == text and not caplog.text


def test_the_guess_can_be_overridden(tmp_path, monkeypatch, caplog):
    path = saved(tmp_path, "Klaipėda", "cp1257")
    monkeypatch.setenv("CLIM923_ENCODING", "cp1257")
    assert read_text(path) == "Klaipėda" and not caplog.text
    monkeypatch.setenv("CLIM923_ENCODING", "baltic")
    with pytest.raises(InputError, match="baltic"):
        read_text(path)


def test_a_stray_byte_or_a_separate_accent_does_not_garble_the_names(tmp_path, caplog):
    rows = "station,t2m\nZu\u0308rich,1\nGenève,2\nŁódź,3\n".encode()
    (tmp_path / "a.csv").write_bytes(rows + b"Li\xe8ge,4\n")
    assert read_table(tmp_path / "a.csv")["station"].tolist()[:3] == ["Zürich", "Genève", "Łódź"]
    assert "line 5" in caplog.text
