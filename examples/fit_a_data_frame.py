"""From a pandas data frame to a plotted fit.

    nmi simulate leg --duration 20 -o stairs.csv
    python examples/fit_a_data_frame.py stairs.csv fit.png

The table has `time`, and columns such as `emg/soleus`, `angle/knee_flexion` and
`torque/knee_flexion`. If yours has other names, rename them with `frame.rename`.
"""

import sys

import matplotlib.pyplot as plt
import pandas as pd

import nmi

table, picture = sys.argv[1:]
frame = pd.read_csv(table, index_col="time")

# Fit to the first two thirds, and score on the rest, which the fit has not seen.
cut = 2 * len(frame) // 3
earlier, later = frame.iloc[:cut], frame.iloc[cut:]
profile = nmi.calibrate(earlier, "leg")
scores = nmi.evaluate(profile, later)
predicted = nmi.predict(profile, later).to_dataframe()

figure, axes = plt.subplots(len(scores), sharex=True, squeeze=False, layout="constrained")
for plot, (column, score) in zip(axes.flat, scores.items(), strict=True):
    title = f"{column}: R² {score.r2:.2f}, RMSE {score.rmse:.1f} N m"
    print(title)
    plot.plot(later[column].dropna(), color="0.6", label="measured")
    plot.plot(predicted[column], label="from EMG")
    plot.set(title=title, ylabel="N m")
plot.set_xlabel("time (s)")
plot.legend()
figure.savefig(picture)
