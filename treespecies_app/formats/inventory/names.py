"""What the columns of a field table are usually called, and the unit in a column's name."""

import re
import unicodedata
from dataclasses import dataclass


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split())


# Lower case, without accents, spaces or unit; the earlier name wins where a table has several.
USUAL_NAMES = {
    "species": _names(
        "species treespecies speciesname speciescode speciesid taxon taxonid taxoncode taxonname "
        "scientificname latinname commonname spp sp spec spcd spcode sppcode art baumart "
        "holzart essence espece especie specie soort boomsoort tradslag treslag traeart puulaji "
        "gatunek druh drevina порода вид 樹種 树种 genus label"
    ),
    "genus": _names("genus genusname gattung genre genero род"),
    "epithet": _names("specificepithet epithet speciesepithet epitheton epithete epiteto"),
    "stem": _names("stemtag stem stemid stemno stemnr stemnum stemnumber stamm stammnr tige fuste"),
    "height": _names(
        "height treeheight totalheight heighttotal topheight h ht hgt htot totht actualht hohe "
        "hoehe baumhohe baumhoehe hauteur hauteurtotale altura altezza hoogte hojd høyde hoyde "
        "højde pituus korkeus wysokosc vyska высота 樹高 树高"
    ),
    "diameter": _names(
        "dbh stemdiameter diameter treediameter dbhob d13 d130 dia diam d bhd durchmesser dhp "
        "diametre dap diametro lapimitta piersnica диаметр 胸径"
    ),
    "plot": _names(
        "plot plotid plotno plotnr plotnumber plotname plotcode placette parcela parcelle "
        "probeflache probekreis flache provyta koeala площадка stand standid site"
    ),
    "tree": _names(
        "treeid tree individualid treeno treenr treenumber treenum treetag tag tagid stemid "
        "baumnr baumid baum arbre arbol id no nr number"
    ),
    "status": _names(
        "status plantstatus treestatus statuscd livedead dead isdead snag alive live living "
        "zustand etat estado condition состояние"
    ),
    "distance": _names(
        "distance stemdistance horizontaldistance dist hdist hd entfernung distanz abstand "
        "distancia avstand"
    ),
    "azimuth": _names("azimuth stemazimuth azimut azim azi az azm bearing richtung rumbo"),
    "date": _names("date surveydate measurementdate year eventid invyr datum jahr annee census"),
}

# A longer name that holds one of these words counts too, unless it also holds a word of VETO.
TELLING_WORDS = {
    "species": _names("species taxon baumart essence"),
    "height": _names("height"),
    "diameter": _names("dbh bhd"),
    "status": _names("status"),
}
VETO = frozenset(
    _names(
        "crown base break measurement error sd uncertainty accuracy precision class code group "
        "method source flag instrument antenna ellipsoid ellipsoidal ortho geoid gps gnss fix "
        "count number branch breast live offset min max mean plot"
    )
)

X_WORDS = _names("x easting east e rechtswert rw ost utmx utme xutm xcoord coordx xpos posx")
Y_WORDS = _names("y northing north n hochwert hw nord utmy utmn yutm ycoord coordy ypos posy")
# Places within a plot, as ForestGEO's tables and others name them.
LOCAL_X_WORDS = _names("gx px lx dx localx xlocal relx xrel xoffset offsetx")
LOCAL_Y_WORDS = _names("gy py ly dy localy ylocal rely yrel yoffset offsety")
LONGITUDE_WORDS = _names("longitude lon long lng londd langengrad longitud долгота")
LATITUDE_WORDS = _names("latitude lat latdd breitengrad latitud широта")
CENTRE_WORDS = frozenset(_names("plot centre center centroid origin station"))

DIRECTIONS = (
    _names("n north nord"),
    _names("e east est ost o"),
    _names("s south sud sued"),
    _names("w west ouest o"),
)
EXTENT_WORDS = frozenset(
    _names("crown radius radii rad r cr extent ext extension spread rayon houppier krone kr")
)

_UNIT_WORDS = {
    word: unit
    for unit, words in {
        "m": "m meter meters metre metres м",
        "dm": "dm",
        "cm": "cm см",
        "mm": "mm",
        "ft": "ft feet foot",
        "us-ft": "usft ftus",
        "in": "in inch inches",
        "degrees": "deg degree degrees dd",
        "gon": "gon gons grads grades",
    }.items()
    for word in words.split()
}


@dataclass(frozen=True)
class ColumnName:
    words: tuple[str, ...]
    unit: str | None

    @property
    def key(self) -> str:
        return "".join(self.words)


def words_of(text: str) -> list[str]:
    letters = unicodedata.normalize("NFKD", text)
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain).lower())


def parse_name(name: str) -> ColumnName:
    """`treeHeight (ft)` has the words tree and height, and the unit ft."""
    words = words_of(re.sub(r" \(column \d+\)$", "", name))
    # "in" is the inch only at the end: "dbh in", but "dbh in cm".
    units = [w for w in words[1:] if w in _UNIT_WORDS and (w != "in" or w == words[-1])]
    if units:
        rest = (word for word in words[1:] if word not in (units[0], "in"))
        return ColumnName((words[0], *rest), _UNIT_WORDS[units[0]])
    joined = re.fullmatch(r"(height|ht|h|dbh|bhd|dist)(m|dm|cm|mm|ft|in)", "".join(words))
    return ColumnName((joined[1],), joined[2]) if joined else ColumnName(tuple(words), None)
