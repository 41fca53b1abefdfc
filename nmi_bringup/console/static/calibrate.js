// Step 2: start a calibration, lead the wearer through it, and accept or discard its fit.

import { $, capital, fill, make, offer, onSubmit, propose, readingUnit, rounded, spaced, write } from "./dom.js";
import { latest } from "./series.js";

const GOOD_R2 = 0.7, GOOD_ACCURACY = 0.9;
const themselves = (names) => Object.fromEntries(names.map((name) => [name, name]));
const percent = (share) => `${100 * Math.min(Math.max(share, 0), 1)}%`;

export function begin(setup, ask) {
  const form = $("start"), { protocol, model, tuner } = form.elements;
  offer(protocol, { ...Object.fromEntries(setup.protocols.map((name) => [name, `Guided pushes: ${name}`])), "": "Free movement" });
  offer(model, themselves(setup.models));
  offer(tuner, { "": "The model's own", ...themselves(setup.tuners) });
  protocol.onchange = () => {
    $("seconds").hidden = protocol.value !== "";
  };
  protocol.onchange();
  onSubmit(form, (fields) => {
    ask("calibrate", { ...fields, seconds: Number(fields.seconds) });
    propose($("fit"), setup.setup);
  });
  propose($("fit"), setup.setup);
  onSubmit($("fit"), (fields) => ask("accept", fields));
  onSubmit($("load"), (fields) => ask("load", fields));
  $("discard").onclick = () => ask("discard");
  $("cancel").onclick = () => ask("cancel");
}

/** Return where the wearer is and should be, as shares of the bar, and what the bar means. */
function target(setup, { prompt, channels }) {
  if (prompt.action === "move") {
    const [low, high] = setup.joints[prompt.joint].range, share = (angle) => (angle - low) / (high - low);
    return [share(latest(`angle/${prompt.joint}`)), share(prompt.angle), "the joint's angle"];
  }
  const watched = channels.filter(({ name }) => !prompt.muscles.length || prompt.muscles.includes(name));
  const level = watched.map((channel) => channel.level).sort((a, b) => b - a);
  const effort = level[Math.floor(level.length / 4)] ?? 0; // about half of the muscles push each way
  return [0.05 + 0.9 * effort, 0.05 + 0.9 * Math.abs(prompt.effort), "the EMG, against the reference or else its peak so far"];
}

/** Show a running job, on whichever step is open. */
export function showJob(setup, frame) {
  const { job, prompt } = frame;
  $("job").hidden = !job && !prompt;
  $("cancel").hidden = $("progress").hidden = !job;
  $("target").hidden = $("target-legend").hidden = !prompt;
  write($("prompt"), spaced(prompt?.text ?? job?.stage ?? ""));
  $("progress").value = job?.done ?? 0;
  if (prompt) {
    const [now, goal, meaning] = target(setup, frame);
    $("target-now").style.width = percent(now);
    $("target-goal").style.left = percent(goal);
    write($("target-legend"), `Bring the end of the bar into the frame. The bar is ${meaning}.`);
  }
}

function tile([column, { r2, rmse, accuracy }]) {
  const [factor, unit] = readingUnit(column), title = capital(spaced(column.replace("/", " of ")));
  if (accuracy !== undefined) return make("div", accuracy < GOOD_ACCURACY ? "poor" : "", title, make("strong", "", `${rounded(100 * accuracy)} % right`));
  return make("div", r2 >= GOOD_R2 ? "" : "poor", title, make("strong", "", `R² ${r2?.toFixed(2) ?? "unknown"}`), `RMS error ${rounded(rmse * factor)} ${unit}`);
}

function parameter({ name, value, low, high }, atBound) {
  const dot = make("i", "");
  dot.style.left = percent((value - low) / (high - low));
  const row = make("div", atBound ? "at-bound" : "", make("span", "", spaced(name).replace(".", ": ")), make("span", "", rounded(Number(value.toFixed(4)))), make("div", "bounds", dot));
  row.title = `bounds: ${rounded(low)} to ${rounded(high)}`;
  return row;
}

export function show(setup, { fit, job }) {
  $("start").querySelector("button").disabled = Boolean(job);
  $("fit").hidden = !fit;
  $("no-fit").hidden = Boolean(fit || job);
  if (!fit) return;
  fill($("fit-scores"), fit.held_out, (scores) => Object.entries(scores).map(tile));
  fill($("fit-notes"), fit.notes, (notes) => notes.map((note) => make("li", "", note)));
  write($("fit-bounds"), fit.parameters.length ? `Parameters: ${fit.at_bounds.length || "none"} at a bound` : "");
  fill($("fit-parameters"), fit.parameters, (all) => all.map((p) => parameter(p, fit.at_bounds.includes(p.name))));
}
