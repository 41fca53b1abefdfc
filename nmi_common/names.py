"""Which muscle a channel's name means, and on which side."""

import re
from collections.abc import Sequence

from nmi_common.errors import NmiError, argument

SIDES = ("right", "left")

# Spellings from OpenSim, CEINMS, SENIAM and amplifiers' defaults, without separators or case.
_ALIASES = {
    **{f"adductor_magnus_{n}": f"addmag{n}" for n in "123"},
    **{f"gluteus_maximus_{n}": f"gmax{n} glutmax{n} glmax{n}" for n in "123"},
    **{f"gluteus_medius_{n}": f"gmed{n} glutmed{n} glmed{n}" for n in "123"},
    **{f"gluteus_minimus_{n}": f"gmin{n} glutmin{n} glmin{n}" for n in "123"},
    "adductor_brevis": "addbrev",
    "biceps_femoris_short": "bfsh bifemsh bicfemsh",
    "iliacus": "illiacus",
    "psoas": "psoasmajor",
    "peroneus_brevis": "perbrev",
    "peroneus_tertius": "perter pertert",
    "vastus_intermedius": "vasint",
    "adductor_longus": "addlong al",
    "adductor_magnus": "addmag am",
    "biceps": "bic bb bicepsbrachii",
    "triceps": "tri tb tricepsbrachii",
    "brachioradialis": "br brd",
    "deltoid_anterior": "da deltant antdelt anteriordeltoid",
    "deltoid_middle": "dm deltmed deltmid middelt middledeltoid medialdeltoid deltoidmedial "
    "deltoidlateral lateraldeltoid",
    "deltoid_posterior": "dp deltpost postdelt posteriordeltoid",
    "infraspinatus": "infra",
    "supraspinatus": "supra",
    "subscapularis": "subscap",
    "serratus_anterior": "serratus serrant gddent",  # the French: grand dentelé
    "latissimus": "latissimusdorsi latdorsi gddors",
    "pectoralis": "pec pect pecmaj pectoralismajor",
    "trapezius_upper": "uppertrapezius uppertrap trapsup trapeziusupperfibers",
    "trapezius_middle": "middletrapezius midtrap trapmed trapeziusmiddlefibers",
    "trapezius_lower": "lowertrapezius lowertrap trapinf trapeziuslowerfibers",
    "extensor_carpi_radialis_brevis": "ecrb",
    "extensor_carpi_radialis_longus": "ecrl",
    "extensor_carpi_ulnaris": "ecu",
    "extensor_digitorum": "edc extensordigitorumcommunis",
    "extensor_digitorum_brevis": "edb exd",
    "flexor_carpi_radialis": "fcr",
    "flexor_carpi_ulnaris": "fcu",
    "flexor_digitorum_superficialis": "fds",
    "palmaris_longus": "pal pallong",  # PL is the peroneus longus
    "supinator": "sup",
    "pronator_teres": "pt pronteres",
    "pronator_quadratus": "pq pronquad",
    "biceps_femoris": "bf bflh bifemlh bicfemlh bicfem bicepsfemorislong bicepsfemorislonghead "
    "bicepsfemoral latham lateralhamstring lateralhamstrings",
    "gastrocnemius_lateralis": "gl lg gaslat latgas gastroclat lateralgastrocnemius "
    "gastrocnemiuslateral latgastro gastrocnemiuslateralhead",
    "gastrocnemius_medialis": "gm mg gasmed medgas gastrocmed medialgastrocnemius "
    "gastrocnemiusmedial medgastro gastrocnemiusmedialhead",
    "gluteus_maximus": "gmax glutmax glmax",
    "gluteus_medius": "gmed glutmed glmed",
    "gracilis": "gra grac",
    "peroneus_longus": "pl per perlong fibularislongus",
    "rectus_femoris": "rf recfem rectfem rectofemoral",
    "sartorius": "sar sart",
    "semimembranosus": "sm semimem medham medialhamstring medialhamstrings",
    "semitendinosus": "st semiten semitendinoso",
    "soleus": "so sol",
    "tensor_fasciae_latae": "tfl tensorfascialata tensorfascialatae",
    "tibialis_anterior": "ta tibant",
    "vastus_lateralis": "vl vaslat vastolateral",
    "vastus_medialis": "vm vmo vasmed vastomedial",
}
_MUSCLES = {
    alias: muscle
    for muscle, aliases in _ALIASES.items()
    for alias in (muscle.replace("_", ""), *aliases.split())
}
# Labs name the one electrode over the medial hamstrings after either muscle.
_STAND_INS = {"semimembranosus": "semitendinosus", "semitendinosus": "semimembranosus"}

_SIDE = r"(?P<side>r|l|rt|lt|right|left)"
_SIDED = (
    re.compile(rf"(?P<name>.+?)[\s_.\-(]+{_SIDE}\)?", re.IGNORECASE),
    re.compile(rf"{_SIDE}[\s_.\-]+(?P<name>.+)", re.IGNORECASE),
)
# What amplifiers add to a muscle: `Biceps: EMG 1`, `Biceps.IM EMG4`, `Biceps: EMG 1 (IM)`.
_INPUT = re.compile(r"^EMG\d*[\s:._]|[\s:._](?:IM[ _])?EMG[ _]?\d*(?: ?\(IM\))?$", re.IGNORECASE)
_FILLERS = ("emg", "semg", "leg", "arm")


def split_side(name: str) -> tuple[str, str | None]:
    """Split `vas_lat_r` or `Left Soleus` into the name and its side, if it has one."""
    for spelling in (name.strip(), _without_input(name)):
        for pattern in _SIDED:
            if match := pattern.fullmatch(spelling):
                return match["name"], "right" if match["side"][0] in "rR" else "left"
    return name.strip(), None


def is_muscle(name: str) -> bool:
    """Say whether `name` is a known spelling of a muscle."""
    return canonical(name) in _ALIASES


def canonical(name: str) -> str:
    """Return the project's spelling of a muscle, without its side."""
    name = split_side(name)[0]
    spelling = "".join(word for word in _words(_without_input(name)) if word not in _FILLERS)
    return _MUSCLES.get(spelling, "_".join(_words(name)))


def muscle_name(name: str) -> str:
    """Return the project's name of a muscle-tendon unit. An electrode's may be less exact."""
    return {"biceps_femoris": "biceps_femoris_long"}.get(canonical(name), canonical(name))


def match_channels(wanted: Sequence[str], available: Sequence[str]) -> dict[str, str]:
    """Map each wanted channel that is available to its name there. One with a side keeps to it."""
    found: dict[str, list[str]] = {}
    for name in available:
        found.setdefault(canonical(name), []).append(name)
    muscles = {channel: canonical(channel) for channel in wanted}
    matches = {}
    for channel, muscle in muscles.items():
        stand_in, side = _STAND_INS.get(muscle, ""), split_side(channel)[1]
        names = found.get(muscle) or ([] if stand_in in muscles.values() else found.get(stand_in))
        names = [name for name in names or () if side in (None, split_side(name)[1])]
        if len(names) > 1:
            sides = {split_side(name)[1] for name in names}
            way_out = f"Rename one with {argument('read_trial(column_map=...)', '--map')}"
            if sides == set(SIDES):
                way_out = f"Choose with {argument('read_trial(side=...)', '--side')}"
            raise NmiError(f"{' and '.join(names)} both mean {channel}. {way_out}.")
        if names:
            matches[channel] = names[0]
    return matches


def _without_input(name: str) -> str:
    return _INPUT.sub("", name.strip()).strip(" :._")


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", name.lower())
