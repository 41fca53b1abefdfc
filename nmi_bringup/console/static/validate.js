// Step 3: the check of today's signals, and each estimate against its measurement, with the error of the last ten seconds.

import { BLUE, GREY, drawCharts } from "./charts.js";
import { $, fill, make, readingUnit, rounded, spaced, write } from "./dom.js";

export function begin(setup, ask) {
  $("run-check").onclick = () => ask("check");
}

function verdict({ passed, complete }) {
  if (!passed) return "Do not assist with this profile.";
  return complete ? "The signals fit this profile." : "Nothing was found wrong, but not everything could be checked.";
}

function showCheck(check, job) {
  const items = (texts) => texts.map((text) => make("li", "", spaced(text)));
  $("run-check").disabled = Boolean(job);
  write($("check-verdict"), check ? verdict(check) : "");
  fill($("check-findings"), check?.findings.map(({ text }) => text) ?? [], items);
  fill($("check-notes"), check?.notes ?? [], items);
}

function remark({ column, rmse, r2 }) {
  const [factor, unit] = readingUnit(column);
  if (rmse === null) return "nothing measures this now";
  return `RMS error ${rounded(rmse * factor)} ${unit}${r2 === null ? "" : `, R² ${r2.toFixed(2)}`}`;
}

export function show(setup, { errors, check, job, figures }) {
  $("check").hidden = !figures.estimator?.profile;
  showCheck(check, job);
  $("no-estimate").hidden = errors.length > 0;
  drawCharts($("errors"), errors.map((error) => ({
    title: spaced(error.column.replace("/", " of ")),
    remark: remark(error),
    lines: [
      { key: error.column, label: "measured", colour: GREY },
      { key: `estimate/${error.column}`, label: "predicted", colour: BLUE },
    ],
  })));
}
