import pytest
from hypothesis import given
from hypothesis import strategies as st

from clim923.formats.namelist import read_namelist
from pgd.errors import InputError

CLEAN = "&NAMCLA\n LKEYF=.TRUE.,\n FACZ0=0.001,\n LIST=0.,0.,0.,\n NAME='a/b!&c=1',\n/\n"
EXPECTED = {"NAMCLA": {"LKEYF": True, "FACZ0": 0.001, "LIST": [0.0, 0.0, 0.0], "NAME": "a/b!&c=1"}}


@pytest.fixture
def read(tmp_path):
    def run(text, encoding="utf-8"):
        (tmp_path / "fort.4").write_bytes(text.encode(encoding))
        return read_namelist(tmp_path / "fort.4", ["namcla"])

    return run


@pytest.mark.parametrize(
    "old, new",
    [
        ("NAMCLA\n LKEYF=.TRUE.", "namcla\n lkeyf = .true."),
        (".TRUE.", "T"),
        *((".TRUE.", truth) for truth in (".T.", ".T", ".TRUE", "true", ".Tuesday.", "Tx")),
        ("0.001", "1.-3"),
        ("LIST=", "LIST(1)="),
        ("LIST=0.,0.,0.", "LIST(2)=2*0., LIST(1)=0."),
        ("0.001", "1q-3"),
        ("FACZ0=0.001", "FACZ0=7, FACZ0=0.001, FACZ0="),
        ("LIST=0.,0.,0.", "LIST=5.,0.,0., LIST=0."),
        ("\n/\n", "\n/\n&NAMCLA FACZ0=7, FENVN=1 /\n&NAMCLA broken"),
        ("0.001", "1.D-3"),
        ("0.001", "+1d-3 ! it's 1/1000, FACZ0=2 &NAMX"),
        ("0.,0.,0.", "3*0."),
        ("LIST=0.,0.,0.", "LIST(3)=0., LIST(1:2)=0. 0."),
        ("LIST=0.,0.,", "LIST=0.,\n\t0.,"),
        (",\n FACZ0", " FACZ0"),
        (" FACZ0", " UNSET=,\n FACZ0"),
        ("\n/\n", "\n&END\n"),
        ("\n/\n", "/ the end"),
        ("\n", "\r\n"),
        ("&NAMCLA", "Zoë's title & more\n&NAMPAR0 NPROC=__N__, A=${B}, C=@D@, E=substr(x\n/\n &NAMCLA"),
        ("&NAMCLA", "&NAMX A=1 / &NAMCLA"),
        ("&NAMCLA", "!&NAMCLA\n! FACZ0=7 /\n&NAMCLA"),
        ("\n/\n", "\n/\n&NAMCLA\n/\n&NAMX A=1, A=2 /"),
    ],
)
def test_spellings_give_the_same_values(read, old, new):
    assert old in CLEAN
    assert read(CLEAN.replace(old, new)) == EXPECTED


@pytest.mark.parametrize("end", ["$END", "$end", "$"])
def test_dollar_groups(read, end):
    assert read(CLEAN.replace("&NAMCLA", " $NAMCLA").replace("\n/\n", f"\n {end}\n")) == EXPECTED


@pytest.mark.parametrize("encoding", ["utf-8-sig", "latin-1", "utf-16"])
def test_encodings(read, encoding):
    assert read(CLEAN + "! Météo\n", encoding) == EXPECTED


@pytest.mark.parametrize(
    "text, message",
    [
        ("&NAMCLA FACZ0=1,\n&NAMCLI /", "not closed"),
        ("&NAMCLA FACZ0=1/2,\n FENVN=1 /", "inside a value"),
        ("&NAMCLA FENVN=1, FACZ0=1/2,\n/", "inside a value"),
        ("&NAMCLA FACZ0 1 /", "KEY=value"),
        ("&NAMCLA A=999999999*0. /", "limit"),
        ("&NAMCLA A(999999999)=0. /", "limit"),
        ("&NAMCLA A(999999999)=0.,1. /", "limit"),
        ("&NAMCLA A(9999,9999,9)=0. /", "limit"),
        ("nothing here", "no namelist group"),
    ],
)
def test_faults_are_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@given(st.text("AB01 ,=*()%:'\".T-+D/&$!\n", max_size=30))
def test_any_text_is_read_or_refused(tmp_path_factory, body):
    path = tmp_path_factory.getbasetemp() / "fuzz"
    path.write_text(f"&G A={body}\n/\n")
    try:
        assert "G" in read_namelist(path, ["G"])
    except InputError as error:
        assert str(path) in str(error)


def test_operational_namelists(reference):
    files = {path.name: read_namelist(path) for path in (reference / "namelists").glob("*_cy4*")}
    assert len(files) == 18
    alaro = files["alaro0_isba_cy48t1.fort.4"]
    assert alaro["NAMAFN"]["TFP_U"] == {"IBITS": 12, "CLNAME": "WIND_U_COMPONENT"}
    assert alaro["NAMCT0"]["NHISTS"][:3] == [-55, 0, -1]
    assert alaro["NAMPAR0"]["NPROC"] == "__NTASKS__"
    assert files["arpege_surfex_cy48t1.EXSEG1.nam"]["NAM_SSON"] == {"CROUGH": "Z01D", "XFRACZ0": 10.0}
