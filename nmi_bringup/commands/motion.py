"""nmi motion: joint centres, joint axes and foot contact from C3D markers."""

import math
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.constants import g

from nmi_analysis.markers.clusters import Cluster, unit
from nmi_analysis.markers.foot_contact import SPHERES, ContactLaw, fit_foot_contact
from nmi_analysis.markers.inclined_knee import axis_tilt, generic_translations, inclined_knee
from nmi_analysis.markers.joints import hip_centre, knee_axis
from nmi_analysis.markers.markers import Markers, read_markers, read_plate_force
from nmi_bringup import terminal
from nmi_bringup.commands import arguments
from nmi_common.arrays import Array
from nmi_common.errors import NmiError
from nmi_common.notes import collecting, note
from nmi_common.trials import Signal
from nmi_emg.formats.table import check_table_path, write_table

_AXES = ("x", "y", "z")
_HIP_TO_KNEE_M = (0.1, 0.8)


def configure(parser: ArgumentParser) -> None:
    """Declare the tools, and the arguments of each."""
    tools = parser.add_subparsers(metavar="TOOL", required=True)
    for name, summary, declare, tool in (
        ("hip-centre", "the hip centre, from a sweep of the thigh", _hip_arguments, _hip),
        ("knee-axis", "the mean helical axis and the knee centre", _knee_arguments, _knee),
        ("inclined-knee", "a tilted knee's axis and translations", _tilt_arguments, _tilt),
        ("foot-contact", "four spheres that carry a standing foot", _foot_arguments, _foot),
    ):
        own = tools.add_parser(name, help=summary, description=f"Give {summary}.")
        declare(own)
        arguments.add_json(own)
        own.set_defaults(tool=tool)


def run(options: Namespace) -> None:
    """Run one tool, and print its figures."""
    with collecting() as notes:
        result = options.tool(options)
    if options.json:
        lists = {key: np.asarray(value).tolist() for key, value in result.items()}
        terminal.print_json(lists | {"notes": notes})
        return
    terminal.print_notes(notes)
    rows = [
        ("" if index else key, "  ".join(f"{round(number, 5) + 0:9.6g}" for number in row))
        for key, value in result.items()
        for index, row in enumerate(np.atleast_2d(value))
    ]
    terminal.print_table(rows)


def _sweep_arguments(parser: ArgumentParser, **segments: str) -> None:
    parser.add_argument("trial", metavar="SWEEP.c3d")
    for segment, meaning in segments.items():
        parser.add_argument(
            f"--{segment}", nargs="+", required=True, metavar="MARKER", help=meaning
        )
    parser.add_argument(
        "--static", metavar="STATIC.c3d", help="the standing trial in which to place the result"
    )


def _hip_arguments(parser: ArgumentParser) -> None:
    _sweep_arguments(parser, pelvis="right ASIS, left ASIS, then the others", thigh="3 or more")


def _knee_arguments(parser: ArgumentParser) -> None:
    _sweep_arguments(parser, thigh="3 or more", shank="3 or more")
    parser.add_argument(
        "--epicondyles",
        nargs=2,
        required=True,
        metavar=("RIGHT", "LEFT"),
        help="this knee's two markers, from the static trial if there is one",
    )
    parser.add_argument(
        "--hip",
        nargs=3,
        type=float,
        metavar=("X", "Y", "Z"),
        help="the hip centre in the static trial, in m; adds the axis's tilt",
    )


def _tilt_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--tilt", required=True, type=float, metavar="DEG", help="as knee-axis gives it"
    )
    parser.add_argument(
        "--scale", type=arguments.positive, default=1.0, help="the femur's scale factor (1)"
    )


def _foot_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("static", metavar="STATIC.c3d")
    parser.add_argument(
        "--foot", nargs=3, required=True, metavar=("HEEL", "MT1", "MT5"), help="its markers"
    )
    load = parser.add_mutually_exclusive_group(required=True)
    load.add_argument("--plate", type=int, metavar="N", help="the force plate under this foot")
    load.add_argument("--force", type=arguments.positive, metavar="N", help="on this foot")
    load.add_argument("--mass", type=arguments.positive, metavar="KG", help="half is on this foot")
    parser.add_argument("--up", choices=_AXES, default="z", help="the laboratory's vertical (z)")
    for flag, default, meaning in (
        ("--floor", 0.0, "the floor's height"),
        ("--radius", ContactLaw.radius_m, "of each sphere"),
        ("--depth", ContactLaw.standing_depth_m, "how far the spheres sink in standing"),
    ):
        parser.add_argument(
            flag, type=float, default=default, metavar="M", help=f"{meaning} ({default})"
        )
    parser.add_argument("--trial", metavar="MOVING.c3d", help="a trial whose reaction -o writes")
    parser.add_argument("-o", "--output", metavar="OUT.csv", help="the table of that reaction")
    arguments.add_overwrite(parser)


def _hip(options: Namespace) -> dict[str, Any]:
    sweep = _read(options.trial)
    hip = hip_centre(sweep.pick(options.pelvis), sweep.pick(options.thigh))
    result = {"centre_in_pelvis_m": hip.centre}
    if options.static:
        standing = _read(options.static).pick(options.pelvis)
        result["centre_in_static_m"] = _placed(hip.pelvis, standing, hip.centre)
    return result | {"rms_m": hip.rms_m} | _frames(sweep, hip.frames)


def _knee(options: Namespace) -> dict[str, Any]:
    if options.hip and not options.static:
        raise NmiError("--hip is a place in the static trial. Give that trial with --static.")
    sweep = _read(options.trial)
    static = _read(options.static) if options.static else sweep
    thigh, standing = sweep.pick(options.thigh), static.pick(options.thigh)
    knee = knee_axis(thigh, sweep.pick(options.shank), static.pick(options.epicondyles), standing)
    result: dict[str, Any] = {"axis_in_thigh": knee.direction, "centre_in_thigh_m": knee.centre}
    if options.static:
        centre = _placed(knee.thigh, standing, knee.centre)
        axis = unit(_placed(knee.thigh, standing, knee.centre + knee.direction) - centre)
        result |= {"axis_in_static": axis, "centre_in_static_m": centre}
    if options.hip:
        if not _HIP_TO_KNEE_M[0] < (length := math.dist(options.hip, centre)) < _HIP_TO_KNEE_M[1]:
            raise NmiError(f"--hip is {length:.2f} m from the knee. Give centre_in_static_m.")
        result["tilt_deg"] = math.degrees(axis_tilt(axis, centre, np.array(options.hip)))
    return result | {"scatter_deg": math.degrees(knee.scatter_rad)} | _frames(sweep, knee.frames)


def _tilt(options: Namespace) -> dict[str, Any]:
    flexion, translations = generic_translations()
    knee = inclined_knee(math.radians(options.tilt), options.scale * translations)
    knots = np.column_stack([np.degrees(flexion), knee.translations])
    return {"axis_in_femur": knee.axis, "flexion_deg_and_translation_m": knots}


def _foot(options: Namespace) -> dict[str, Any]:
    if bool(options.trial) != bool(options.output):
        raise NmiError("--trial and -o go together: the trial, and the table of its reaction.")
    if options.output:
        check_table_path(Path(options.output), options.overwrite)
    static, up = _read(options.static), np.eye(3)[_AXES.index(options.up)]
    if options.plate is None:
        force = options.force or options.mass * g / 2
    else:
        force = abs(float(np.nanmean(read_plate_force(options.static, options.plate) @ up)))
    standing, law = static.pick(options.foot), ContactLaw(options.radius, options.depth)
    contact = fit_foot_contact(standing, force, up, options.floor, law)
    if options.trial:
        trial = _read(options.trial)
        total = contact.forces(trial.pick(options.foot), trial.time).sum(axis=1)
        seen = np.isfinite(total).all(axis=1)
        signals = {
            f"force/ground_{axis}": Signal(trial.time[seen], total[seen, index], "N")
            for index, axis in enumerate(_AXES)
        }
        write_table(signals, Path(options.output), options.overwrite)
        note(f"Wrote the modelled reaction in {seen.sum()} frames to {options.output}.")
    centres = {
        f"{name}_in_static_m": _placed(contact.foot, standing, centre)
        for name, centre in zip(SPHERES, contact.centres, strict=True)
    }
    fitted = {"stiffness_n_m3": contact.stiffness_n_m3, "standing_force_n": force}
    return centres | {"radius_m": law.radius_m} | fitted


def _read(path: str) -> Markers:
    markers = read_markers(path)
    note(*markers.notes)
    return markers


def _placed(cluster: Cluster, markers: Array, point: Array) -> Array:
    """Return the mean place in the laboratory of a segment's point."""
    return np.asarray(np.nanmean(cluster.poses(markers).to_laboratory(point[None])[:, 0], axis=0))


def _frames(markers: Markers, used: int) -> dict[str, Any]:
    return {"frames_used": used, "frames_skipped": len(markers.time) - used}
