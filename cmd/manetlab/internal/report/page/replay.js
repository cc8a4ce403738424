const stage = { width: 600, height: 440, margin: 14 };
const framesPerSecond = 4;
const floodStepsPerSecond = 3;

// Each layer names the routers toward which one router's lines go.
const layers = [
  { kind: "link", title: "in range", on: true, toward: (router) => router.links },
  { kind: "adjacency", title: "adjacency", on: true, toward: (router) => router.adjacent },
  { kind: "relay", title: "chosen relay", arrow: true, toward: (router) => router.relays },
  { kind: "dependent", title: "dependent", arrow: true, toward: (router) => router.dependents },
  { kind: "backup-parent", title: "backup parent", arrow: true, toward: (router) => router.backup_parent && [router.backup_parent] },
  { kind: "parent", title: "parent", on: true, arrow: true, toward: (router) => router.parent && [router.parent] },
];
const levelNames = { mdr: "MDR", bmdr: "Backup MDR", other: "MDR Other" };

// shown is the replay on the stage, and chosen the router that was clicked, or 0.
const player = { shown: null, chosen: 0, place: null, radius: 0, moments: [] };

// placer fits a replay's positions to the stage. Routers that have none go on a ring.
function placer(replay) {
  const all = replay.frames.flatMap((frame) => frame.routers);
  const [width, height] = ["x", "y"].map((axis) => all.reduce((most, router) => Math.max(most, router[axis]), 0));
  const room = { x: stage.width - 2 * stage.margin, y: stage.height - 2 * stage.margin };
  if (width + height === 0) {
    const turn = (2 * Math.PI) / replay.frames[0].routers.length;
    return (_, i) => ({ x: (stage.width + room.y * Math.sin(i * turn)) / 2, y: (stage.height - room.y * Math.cos(i * turn)) / 2 });
  }
  const zoom = Math.min(room.x / width, room.y / height);
  return ({ x, y }) => ({ x: stage.width / 2 + (x - width / 2) * zoom, y: stage.height / 2 + (y - height / 2) * zoom });
}

function line(from, to, kind, arrow) {
  const length = Math.hypot(to.x - from.x, to.y - from.y);
  const share = arrow && length > player.radius ? 1 - player.radius / length : 1;
  return svg("line", {
    class: kind, x1: from.x, y1: from.y, x2: from.x + (to.x - from.x) * share, y2: from.y + (to.y - from.y) * share,
    ...(arrow && { "marker-end": "url(#arrow)" }),
  });
}

function disc(number, at, classes, attributes = {}) {
  return svg("g", { class: `router ${classes}`, "data-router": number, transform: `translate(${at.x} ${at.y})`, ...attributes },
    svg("circle", { r: player.radius }), svg("text", {}, player.radius > 6 ? number : ""));
}

// drawLayer leaves out a line to the router itself (an MDR is its own parent),
// and the second of two that are the same.
function drawLayer(layer, routers, places, chosen) {
  const group = svg("g");
  routers.forEach((router, i) => {
    for (const other of layer.toward(router) || []) {
      const mutual = !layer.arrow && other <= i && layer.toward(routers[other - 1])?.includes(i + 1);
      const mine = chosen === i + 1 || (!layer.arrow && chosen === other);
      if (other !== i + 1 && places[other - 1] && !mutual && (layer.on || (mine && layer.arrow))) {
        group.append(line(places[i], places[other - 1], layer.kind + (chosen && !mine ? " faded" : ""), layer.arrow));
      }
    }
  });
  return group;
}

function describeNetwork(routers, relays) {
  const total = (list) => routers.reduce((sum, router) => sum + (list(router)?.length ?? 0), 0);
  const count = (level) => routers.filter((router) => router.level === level).length;
  const parts = [plural(total((r) => r.links), "link"), plural(Math.round(total((r) => r.adjacent) / 2), "adjacency", "adjacencies")];
  if (relays.size) parts.push(plural(relays.size, "relay"));
  const hubs = routers.filter((router) => router.hub).length;
  if (hubs) parts.push(plural(hubs, "hub"));
  if (count("mdr")) parts.push(plural(count("mdr"), "MDR"), plural(count("bmdr"), "Backup MDR"));
  return `${parts.join(", ")}. Click a router for its own view.`;
}

function describeRouter(number, router) {
  const parts = [`Router ${number}` + (router.level ? `: ${levelNames[router.level]}` : "") + (router.hub ? ": hub" : "")];
  for (const layer of layers.slice(1)) {
    const others = layer.toward(router);
    if (others) parts.push(`${layer.title}: ${others.toSorted((a, b) => a - b).join(", ")}`);
  }
  return parts.join(" · ");
}

function drawNetwork() {
  const { frames } = player.shown;
  const time = Number(byId("time").value);
  const { routers, seconds } = frames[Math.floor(time)];
  const next = frames[Math.ceil(time)].routers;
  const between = (a, b) => a + (b - a) * (time % 1);
  const places = routers.map((r, i) => player.place({ x: between(r.x, next[i].x), y: between(r.y, next[i].y) }, i));
  const relays = new Set(routers.flatMap((router) => router.relays ?? []));
  const discs = routers.map((router, i) => {
    const role = (router.level !== "other" && router.level) || (relays.has(i + 1) && "relay");
    const classes = [role && `filled ${role}`, router.hub && "hub", router.off && "off", player.chosen === i + 1 && "chosen"];
    return disc(i + 1, places[i], classes.filter(Boolean).join(" "), { tabindex: 0, role: "button", "aria-label": `Router ${i + 1}` });
  });
  byId("network").replaceChildren(
    svg("marker", { id: "arrow", viewBox: "0 0 6 6", refX: 6, refY: 3, markerWidth: 5, markerHeight: 5, orient: "auto" }, svg("path", { d: "M0 0L6 3L0 6z" })),
    ...layers.map((layer) => drawLayer(layer, routers, places, player.chosen)), ...discs);
  byId("clock").value = `${seconds} s`;
  const chosen = routers[player.chosen - 1];
  byId("details").textContent = chosen ? describeRouter(player.chosen, chosen) : describeNetwork(routers, relays);
}

function drawFlood() {
  const { flood, frames } = player.shown;
  const { routers, seconds } = frames[flood.frame];
  const now = player.moments[Number(byId("flood-step").value)];
  const [sends, arrivals] = [flood.sends ?? [], flood.arrivals].map((list) => list.filter((event) => event.ms <= now));
  const places = routers.map(player.place);
  const has = (list, number) => list.some((event) => event.router === number);
  const roleOf = (number) => (number === flood.origin && "origin") || (has(sends, number) && "sent") || (has(arrivals, number) && "reached");
  byId("flood").replaceChildren(
    drawLayer({ ...layers[0], on: true }, routers, places, 0),
    ...arrivals.filter((a) => places[a.from - 1]).map((a) => line(places[a.from - 1], places[a.router - 1], "arrival", true)),
    ...places.map((at, i) => disc(i + 1, at, roleOf(i + 1) ? `filled ${roleOf(i + 1)}` : "")));
  byId("flood-clock").value = `+${now.toFixed(0)} ms`;
  const causes = [...Map.groupBy(sends, (send) => send.cause)].map(([cause, list]) => `${list.length} ${cause}`);
  byId("flood-details").textContent =
    `Router ${flood.origin}’s LSA at ${seconds} s has reached ${arrivals.length} of ${routers.length - 1} others ` +
    `in ${plural(sends.length, "transmission")}${causes.length ? ` (${causes.join(", ")})` : ""}.`;
}

// transport makes a button run a slider to its end, and returns a function that stops it.
function transport(button, slider, perSecond, draw) {
  let request = 0;
  const stop = () => {
    cancelAnimationFrame(request);
    request = 0;
    button.textContent = "Play";
  };
  button.addEventListener("click", () => {
    if (request) return stop();
    const [end, began] = [Number(slider.max), performance.now()];
    const start = Number(slider.value) < end ? Number(slider.value) : 0;
    const step = () => {
      const at = start + ((performance.now() - began) / 1000) * perSecond;
      slider.value = at;
      draw();
      if (at < end) request = requestAnimationFrame(step);
      else stop();
    };
    button.textContent = "Pause";
    step();
  });
  slider.addEventListener("input", () => { stop(); draw(); });
  return stop;
}

const stopNetwork = transport(byId("play"), byId("time"), framesPerSecond, drawNetwork);
const stopFlood = transport(byId("flood-play"), byId("flood-step"), floodStepsPerSecond, drawFlood);

const dot = (kind, title) => html("label", {}, html("span", { class: `swatch dot ${kind}` }), title);

function drawKey(replay) {
  const used = (test) => replay.frames.some((frame) => frame.routers.some(test));
  byId("layers").replaceChildren(
    ...layers.filter((layer) => used(layer.toward)).map((layer) => html("label", {},
      html("input", { type: "checkbox", name: layer.kind, ...(layer.on && { checked: "" }), change: () => { layer.on = !layer.on; drawNetwork(); } }),
      html("span", { class: `swatch ${layer.kind}` }), layer.title)),
    ...(used((router) => router.relays) ? [dot("relay", "relay")] : []),
    ...(used((router) => router.hub) ? [dot("hub", "hub")] : []),
    ...(used((router) => router.level) ? [dot("mdr", levelNames.mdr), dot("bmdr", levelNames.bmdr)] : []));
}

function show(replay) {
  stopNetwork();
  stopFlood();
  const crowd = replay.frames[0].routers.length;
  Object.assign(player, { shown: replay, place: placer(replay), radius: crowd > 100 ? 5 : 9 });
  [...byId("runs").children].forEach((button, i) => button.setAttribute("aria-pressed", report.replays[i] === replay));
  byId("time").max = replay.frames.length - 1;
  drawKey(replay);
  drawNetwork();
  byId("flood-card").hidden = !replay.flood;
  if (replay.flood) {
    const events = [{ ms: 0 }, ...(replay.flood.sends ?? []), ...replay.flood.arrivals];
    player.moments = [...new Set(events.map((event) => event.ms))].sort((a, b) => a - b);
    byId("flood-step").max = player.moments.length - 1;
    byId("flood-step").value = player.moments.length - 1;
    drawFlood();
  }
}

function choose(event) {
  const number = Number(event.target.closest(".router")?.dataset.router ?? 0);
  player.chosen = number === player.chosen ? 0 : number;
  drawNetwork();
  return number;
}

byId("replay").hidden = !report.replays?.length;
if (report.replays?.length) {
  for (const id of ["network", "flood"]) byId(id).setAttribute("viewBox", `0 0 ${stage.width} ${stage.height}`);
  // A click would be lost during play, when each disc is replaced between press and release.
  byId("network").addEventListener("pointerdown", choose);
  byId("network").addEventListener("keydown", (event) => {
    if (event.key === "Enter") byId("network").querySelector(`[data-router="${choose(event)}"]`)?.focus();
  });
  byId("replay-of").textContent = report.replayOf;
  byId("runs").append(...report.replays.map((replay) => html("button", { type: "button", click: () => show(replay) }, replay.name)));
  byId("flood-key").append(dot("origin", "originator"), dot("sent", "sent it on"), dot("reached", "only received it"),
    html("label", {}, html("span", { class: "swatch arrival" }), "first copy"));
  show(report.replays.at(-1));
}
