"""The figures of activities."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from jmodnet.data.prepare import z_scores
from jmodnet.posterior.record import Record
from jmodnet.report.drawings.marks import ACTIVITIES, AMBER, BLUE, SKY
from jmodnet.report.plots import style
from jmodnet.report.plots.charts import heat_map
from jmodnet.report.reading import display_names
from jmodnet.report.text import shortened


def activities(record: Record, top: int) -> Figure:
    chosen, names = record.tables["regulators"]["regulator"].head(top), display_names(record)
    rows = record.tables["activity"].loc[chosen]
    rows = pd.DataFrame(z_scores(rows.to_numpy(float)), columns=rows.columns)
    labels = [shortened(names[regulator], 30) for regulator in chosen]
    title = "Activities of the regulators of widest reach"
    return heat_map(rows, labels, ACTIVITIES, title, "Activity (z-score)")


def activity(record: Record, regulator: str) -> Figure:
    dataset, figure = record.dataset, style.new_figure(220)
    axes, x = figure.subplots(), np.arange(len(dataset.conditions))
    names = "activity", "activity_lower", "activity_upper"
    mean, lower, upper = (record.tables[name].loc[regulator].to_numpy() for name in names)
    axes.fill_between(x, lower, upper, color=SKY, lw=0, label="95% interval")
    if (row := dataset.candidate_rows[dataset.candidates.index(regulator)]) >= 0:
        level = z_scores(dataset.values[[row]])[0]
        axes.plot(x, level, color=AMBER, lw=0.8, label="own level (z-score)")
    axes.plot(x, mean, color=BLUE, lw=0.9, label="activity")
    axes.set(xlim=(-1, len(x)), ylabel="Activity")
    axes.set_title(f"Activity of {shortened(display_names(record)[regulator], 36)}")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderaxespad=0, reverse=True)
    style.name_conditions(axes, dataset.conditions)
    return figure
