"""Subject files of CEINMS (Pizzolato et al. 2015) and CEINMS-RT: muscles, but no geometry."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from nmi_common import params
from nmi_common.errors import NmiError, argument
from nmi_common.names import canonical
from nmi_common.storage.files import read_text
from nmi_common.storage.xml_files import parse_xml
from nmi_models.biomechanics.geometry.anatomy import Anatomy, Muscle
from nmi_models.biomechanics.geometry.sides import (
    MissingSideError,
    default_channels,
    on_side,
    project_names,
)
from nmi_models.biomechanics.muscle.curves import Curve, tabulate
from nmi_models.biomechanics.muscle.hill import Tissue, generic_tissue

_CURVES = {
    "activeforcelength": "active",
    "passiveforcelength": "passive",
    "forcevelocity": "velocity",
}
_VELOCITY_AND_DAMPING = {"maxContractionVelocity": "max_velocity", "damping": "damping"}
_CONSTANTS = {**_VELOCITY_AND_DAMPING, "percentageChange": "optimum_shift"}


@dataclass(frozen=True)
class _Input:
    weight: float = params.param(params.REQUIRED, "Of one signal in an excitation.", at_least=0.0)


def read_ceinms(path: Path, side: str, generic: Anatomy) -> Anatomy:
    """Return one side's muscles, on the paths of `generic` where it has them."""
    root = _parse(path)
    units: dict[str, Element] = {}
    for unit in _all(root, "mtuSet/mtu", "muscles/muscle"):
        name = _text(unit, "name")
        if not name or units.setdefault(name, unit) is not unit:
            raise NmiError(f"{path}: each muscle needs a name of its own, not '{name}'.")
    if root.tag == "excitationgenerator":
        raise NmiError(f"{path} is no subject. Give it as the model's excitation_generator.")
    if not units:
        raise NmiError(f"{path} is not a CEINMS subject: it has no mtuSet or muscles section.")
    listed = {m for dof in _all(root, "dofSet/dof", "DoFs/DoF") for m in _members(dof, units, path)}
    # As in CEINMS, a muscle that no degree of freedom lists takes no part.
    names = project_names((name for name in units if name in listed), side)
    names = names or project_names(units, side)
    if not names:
        raise MissingSideError(
            f"{path} has no muscle of the {side} side. Choose the other with {argument('side')}."
        )
    channels: dict[str, list[str]] = {}
    for channel in _all(root, "Channels/Channel"):
        for member in _members(channel, units, path):
            if on_side(member, side):
                channels.setdefault(member, []).append(canonical(_text(channel, "name")))
    unmarked = _unmarked_unit(root, units, path)
    muscles = {}
    for name, written in names.items():
        driven_by = channels.get(written, []) if channels else default_channels(generic, name)
        values = _parameters(units[written], unmarked, f"{path}: {written}")
        known = generic.muscles.get(name)
        muscles[name] = params.load(
            Muscle,
            {**values, "channels": driven_by, "path": known.path if known else ()},
            f"{path}: {written}",
            crosses=generic.spanned_joints(name) if known else (),
        )
    notes = [
        f"{path.name}: {len(muscles)} {side} muscles, with unmarked pennation read as {unmarked}. "
        "It holds no geometry, so the generic paths serve unless the trial has its own."
    ]
    if pathless := [name for name in muscles if name not in generic.muscles]:
        notes.append(f"No generic path, so used only with a trial's: {', '.join(pathless)}.")
    # The file does not say which way its coordinates count, so the joints keep nmi's names.
    own_names = {joint: f"{joint}_{side[0]}" for joint in generic.joints} | names
    return replace(
        generic,
        muscles=muscles,
        own_tissue=_tissue(root, path),
        own_names={name: (own, 1.0) for name, own in own_names.items()},
        notes=tuple(notes),
    )


def read_excitation_generator(path: Path) -> dict[str, dict[str, float]]:
    """Return each muscle's weights by input signal. An unmeasured muscle has none."""
    if not path.is_file():
        raise NmiError(f"{path}: there is no such excitation generator.")
    root = _parse(path)
    signals, muscles = _text(root, "inputSignals").split(), dict[str, dict[str, float]]()
    for excitation in _all(root, "mapping/excitation"):
        muscle = excitation.get("id", "").strip()
        if not muscle or muscle in muscles:
            raise NmiError(f"{path}: each excitation needs an id of its own, not '{muscle}'.")
        weights = muscles[muscle] = {}
        for term in _all(excitation, "input"):
            signal, text = (term.text or "").strip(), term.get("weight", "")
            if not signal or (signals and signal not in signals):
                raise NmiError(f"{path}: {muscle} reads '{signal}', which is not in inputSignals.")
            weight = params.load(_Input, {"weight": text}, f"{path}: {muscle}").weight
            weights[signal] = weights.get(signal, 0.0) + weight
    if not muscles:
        raise NmiError(f"{path} is not a CEINMS excitation generator: it has no mapping section.")
    return muscles


def _parse(path: Path) -> Element:
    """Parse, and give each tag one spelling: lower case, no namespace, `fiber`."""
    root = parse_xml(read_text(path), path)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2].lower().replace("fibre", "fiber")
    return root


def _all(parent: Element, *paths: str) -> list[Element]:
    return [element for path in paths for element in parent.findall(path.lower())]


def _text(parent: Element, tag: str) -> str:
    return parent.findtext(tag.lower(), "").strip()


def _numbers(parent: Element, tag: str, where: str) -> list[float]:
    text = _text(parent, tag)
    try:
        numbers = [float(word) for word in text.split()]
    except ValueError:
        numbers = [math.nan]
    if not numbers or not np.isfinite(numbers).all():
        problem = f"is '{text:.40}', not a number with a decimal point" if text else "is missing"
        raise NmiError(f"{where}: {tag} {problem}.")
    return numbers


def _number(parent: Element, tag: str, where: str) -> float:
    first, *more = _numbers(parent, tag, where)
    if more:
        raise NmiError(f"{where}: {tag} must be one number, not '{_text(parent, tag):.40}'.")
    return first


def _members(group: Element, units: dict[str, Element], path: Path) -> list[str]:
    members = (_text(group, "mtuNameSet") or _text(group, "muscleSequence")).split()
    if unknown := [member for member in members if member not in units]:
        raise NmiError(f"{path}: {_text(group, 'name')} lists {unknown[0]}, which is not defined.")
    return members


def _marked_unit(unit: Element) -> str:
    return "".join(angle.get("unit", "") for angle in _all(unit, "pennationAngle")).strip().lower()


def _unmarked_unit(root: Element, units: dict[str, Element], path: Path) -> str:
    """CEINMS-RT writes degrees. CEINMS means radians, but its older files hold degrees too."""
    too_steep = any(
        _number(unit, "pennationAngle", f"{path}: {name}") > math.pi / 2
        for name, unit in units.items()
        if not _marked_unit(unit)
    )
    return "degrees" if too_steep or _all(root, "muscles") else "radians"


def _parameters(unit: Element, unmarked: str, where: str) -> dict[str, float]:
    pennation, angle_unit = _number(unit, "pennationAngle", where), _marked_unit(unit) or unmarked
    if not angle_unit.startswith(("deg", "rad")):
        raise NmiError(f"{where}: the unit of pennationAngle must be deg or rad, not {angle_unit}.")
    force = _number(unit, "maxIsometricForce", where)
    if _all(unit, "strengthCoefficient"):
        force *= _number(unit, "strengthCoefficient", where)
    return {
        "max_force": force,
        "optimal_fiber_length": _number(unit, "optimalFiberLength", where),
        "tendon_slack_length": _number(unit, "tendonSlackLength", where),
        "pennation_deg": pennation if angle_unit.startswith("deg") else math.degrees(pennation),
        **{
            field: _number(unit, tag, where)
            for tag, field in _VELOCITY_AND_DAMPING.items()
            if _all(unit, tag)
        },
    }


def _tissue(root: Element, path: Path) -> Tissue:
    fields = generic_tissue()._asdict()
    for defaults in _all(root, "mtuDefault", "muscleDefault"):
        for tag, field in _CONSTANTS.items():
            if _all(defaults, tag):
                fields[field] = _number(defaults, tag, str(path))
                if fields[field] < 0:
                    raise NmiError(f"{path}: {tag} must be at least 0, not {fields[field]:g}.")
                if fields["max_velocity"] == 0:
                    raise NmiError(f"{path}: {tag} must be above 0.")
        for curve in _all(defaults, "curve"):
            if (name := _text(curve, "name")).lower() in _CURVES:
                fields[_CURVES[name.lower()]] = _curve(curve, f"{path}: {name}")
    return Tissue(**fields)


def _curve(curve: Element, where: str) -> Curve:
    x, y = _numbers(curve, "xPoints", where), _numbers(curve, "yPoints", where)
    if len(x) != len(y) or len(x) < 2 or (np.diff(x) <= 0).any():
        raise NmiError(f"{where} needs two or more rising xPoints, and as many yPoints.")
    # A table holds its end values, so the files' long flat ends would only make it coarse.
    changing = np.flatnonzero(np.diff(y))
    kept = slice(changing[0], changing[-1] + 2) if len(changing) else slice(None)
    return tabulate(dict(zip(x[kept], y[kept], strict=True)))
