const palette = ["red", "blue", "green", "orange", "purple", "teal", "soft", "ink"];
const colorOf = (variant) => `color: var(--${palette[variant % palette.length]})`;
const axes = report.axes ?? [];

// view is the axis that runs across the plots, and the value at which each other one is held.
const view = {
  across: axes.findIndex((axis) => axis.values.length > 1),
  held: axes.map((axis) => axis.values[0]),
  hidden: new Set(),
};

// ticks returns round numbers that span a range.
function ticks(low, high) {
  const rough = (high - low || Math.abs(high) || 1) / 4;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.floor(low / step + 1e-9);
  const last = Math.max(Math.ceil(high / step - 1e-9), first + 1);
  return Array.from({ length: last - first + 1 }, (_, i) => Number(((first + i) * step).toPrecision(10)));
}

function scale(low, high, from, to) {
  return (value) => (high === low ? (from + to) / 2 : from + ((value - low) / (high - low)) * (to - from));
}

// vertical is logarithmic where the largest figure would flatten the others.
function vertical(metric, spreads, bottom, top) {
  const least = spreads.length ? Math.min(...spreads.map((spread) => spread.min)) : 0;
  const most = Math.max(least, ...spreads.map((spread) => spread.max));
  if (!metric.ratio && least > 0 && most > 30 * least) {
    const [first, last] = [Math.floor(Math.log10(least)), Math.ceil(Math.log10(most))];
    const place = scale(first, last, bottom, top);
    const levels = Array.from({ length: last - first + 1 }, (_, i) => Number(`1e${first + i}`));
    return { levels, y: (value) => place(Math.log10(value)), unit: `${metric.unit}, log scale` };
  }
  const levels = ticks(metric.ratio ? least : 0, most);
  return { levels, y: scale(levels[0], levels.at(-1), bottom, top), unit: metric.unit };
}

// horizontal places a point: to scale if its axis is numeric, else in a column.
// With no axis to run across, each variant has a column.
function horizontal(left, right) {
  if (view.across < 0) {
    const place = scale(-0.5, report.variants.length - 0.5, left, right);
    return { title: "", labels: [], place: (point) => place(point.variant) };
  }
  const { name, values } = axes[view.across];
  const numeric = values.every((value) => Number.isFinite(Number(value)));
  const numbers = values.map((value, i) => (numeric ? Number(value) : i));
  const place = scale(Math.min(...numbers), Math.max(...numbers), left + 12, right - 12);
  const at = (value) => place(numbers[values.indexOf(value)]);
  const labels = values.map((text) => ({ text, x: at(text) })).sort((a, b) => a.x - b.x);
  let free = -Infinity;
  const fits = ({ text, x }) => x - 3.5 * text.length >= free && (free = x + 3.5 * text.length + 4);
  return { title: name, labels: labels.filter(fits), place: (point) => at(point.values[view.across]), joined: numeric };
}

function drawSeries(variant, points, metric, across, y) {
  const group = svg("g", { class: "series", style: colorOf(variant) });
  const marks = points
    .filter((point) => point.variant === variant)
    .map((point) => ({ x: across.place(point), ...point.figures[metric.key] }))
    .sort((a, b) => a.x - b.x);
  // Each variant's dots are smaller than those under them, so that equal figures all show.
  const r = 5 - (2.5 * variant) / Math.max(report.variants.length - 1, 1);
  if (across.joined) {
    group.append(svg("polyline", { class: "mean", points: marks.map((m) => `${m.x},${y(m.mean)}`).join(" ") }));
  }
  for (const { x, mean, min, max } of marks) {
    const [middle, low, high] = [mean, min, max].map((value) => value.toFixed(metric.digits));
    group.append(
      svg("line", { class: "spread", x1: x, x2: x, y1: y(min), y2: y(max) }),
      svg("circle", { cx: x, cy: y(mean), r }, svg("title", {}, `${report.variants[variant].name}: ${middle} (${low} to ${high})`)),
    );
  }
  return group;
}

function drawChart(metric, points) {
  const [left, right, top, bottom] = [42, 296, 8, 150];
  const spreads = points.map((point) => point.figures[metric.key]);
  const { levels, y, unit } = vertical(metric, spreads, bottom, top);
  const across = horizontal(left, right);
  const label = (x, y, anchor, text) => svg("text", { x, y, "text-anchor": anchor }, text);
  const chart = svg("svg", { class: "chart", viewBox: "0 0 300 184", role: "img", "aria-label": metric.title },
    ...levels.flatMap((level) => [
      svg("line", { class: "grid", x1: left, x2: right, y1: y(level), y2: y(level) }),
      label(left - 6, y(level) + 4, "end", level < 1000 ? level : `${level / 1000}k`),
    ]),
    ...across.labels.map(({ text, x }) => label(x, bottom + 16, "middle", text)),
    label((left + right) / 2, bottom + 31, "middle", across.title),
    ...report.variants.map((_, variant) => drawSeries(variant, points, metric, across, y)),
  );
  return html("div", { class: "card", id: `chart-${metric.key}` }, html("h3", {}, metric.title, html("small", {}, unit)), chart);
}

function choice(title, options, chosen, change) {
  const select = html("select", { change: () => { change(select.value); drawPlots(); } }, ...options.map((text) => html("option", { value: text }, text)));
  select.value = chosen;
  return html("label", {}, title, select);
}

function drawPlots() {
  const swept = axes.filter((axis) => axis.values.length > 1);
  const across = axes[view.across];
  byId("choices").replaceChildren(...(swept.length < 2 ? [] : [
    choice("Across", swept.map((axis) => axis.name), across.name, (name) => { view.across = axes.findIndex((axis) => axis.name === name); }),
    ...swept.filter((axis) => axis !== across).map((axis) => {
      const i = axes.indexOf(axis);
      return choice(axis.name, axis.values, view.held[i], (value) => { view.held[i] = value; });
    }),
  ]));
  const points = report.points.filter((point) =>
    !view.hidden.has(point.variant) && view.held.every((value, i) => i === view.across || point.values[i] === value));
  byId("charts").replaceChildren(...report.metrics.filter((metric) => metric.plotted).map((metric) => drawChart(metric, points)));
}

function drawLegend() {
  byId("legend").append(...report.variants.map((variant, i) => html("label", { title: (variant.settings ?? []).join(", ") },
    html("input", {
      type: "checkbox", checked: "",
      change: () => { if (!view.hidden.delete(i)) view.hidden.add(i); drawPlots(); },
    }),
    html("span", { class: "swatch", style: colorOf(i) }), variant.name)));
}

function drawTable() {
  const row = (tag, cells) => html("tr", {}, ...cells.map((cell) => html(tag, {}, cell)));
  byId("table").append(
    row("th", ["Variant", ...axes.map((axis) => axis.name), ...report.metrics.map((m) => (m.unit ? `${m.title}, ${m.unit}` : m.title))]),
    ...report.points.map((point) => row("td", [
      report.variants[point.variant].name, ...point.values, ...report.metrics.map((m) => point.figures[m.key].mean.toFixed(m.digits)),
    ])),
  );
}

byId("summary").textContent = [
  plural(report.points.reduce((sum, point) => sum + point.runs, 0), "simulated run"),
  ...(report.fixed ?? []),
  ...axes.map((axis) => `${axis.name} ${axis.values.join(", ")}`),
  ...(report.bounds ?? []).map(({ variant, key, most }) => `${variant} up to ${key} ${most}`),
  report.seeds.length > 1 ? `a dot is the mean of ${report.seeds.length} seeds, and its bar their range` : `seed ${report.seeds[0]}`,
].join(" · ");
drawLegend();
drawPlots();
drawTable();
