import numpy as np
from graphs import in_lockstep
from mode_session import in_two_modes
from nmi_msgs.msg import Command

from nmi_common.ros import convert, qos
from nmi_common.trials import Signal, Trial
from nmi_emg.formats.table import write_table
from nmi_models.calibration.fitting import calibrate


def test_the_mode_is_published_and_changes_the_support(leg, simulated, simulated_profile, tmp_path):
    trial = in_two_modes(simulated)
    time = trial.signals["label/mode"].time
    trial = Trial("", {**trial.signals, "label/heel": Signal(time, 1.0 * (time % 0.6 < 0.35))})
    profile, setup, source = (tmp_path / name for name in ("p.nmi", "modes.yaml", "walk.csv"))
    calibrate([trial], model="modes", base=simulated_profile).save(profile)
    write_table(trial.signals, source, overwrite=False)
    control = "control: {name: amplify, mode_support_ratio: {level: 0.1, rough: 0.3}}"
    setup.write_text(leg.path.read_text().replace("control: amplify", control))
    commands = []
    with in_lockstep(setup, profile, source=str(source), assist=0.5) as watcher:
        watcher.operator.loop.listen(Command, "command", qos.STREAM, commands.append, wake=False)
        watcher.wait(lambda: sum(e.mode == "rough" for e in watcher.estimates) > 400)
    estimates = {convert.seconds(e.source_stamp): e for e in watcher.estimates if e.valid}
    ratios = {"level": [], "rough": []}
    for command in commands:
        estimate = estimates.get(convert.seconds(command.source_stamp))
        if estimate and command.name and estimate.mode in ratios:
            joint = estimate.name.index(command.name[0])
            if abs(active := estimate.effort[joint] - estimate.passive_effort[joint]) > 1.0:
                ratios[estimate.mode].append(command.effort[0] / active)
    assert [round(np.median(values), 3) for values in ratios.values()] == [0.1, 0.3]
