// Uses the page as a reader would, and leaves what it saw in a <pre>.
{
  const seen = {};
  const all = (selector) => [...document.querySelectorAll(selector)];
  const one = (selector) => document.querySelector(selector);
  const texts = (selector) => all(selector).map((node) => node.textContent).join("|");
  const routers = (selector) => all(selector).map((node) => node.dataset.router).join(" ");
  const set = (node, value, event) => {
    node.value = value;
    node.dispatchEvent(new Event(event));
  };
  const dots = () => texts("#chart-kbps circle title");
  const firstX = () => Math.round(one('#network [data-router="1"]').transform.baseVal[0].matrix.e);

  seen.title = texts("h1");
  seen.dots = dots();
  const [low, high] = all("#chart-kbps circle").map((dot) => dot.getBoundingClientRect());
  seen.rises = String(high.x > low.x && high.y < low.y && low.width > 0);
  seen.logScale = `${texts("#chart-update_kbps small")} ${texts("#chart-update_kbps [text-anchor=end]")}`;
  set(all("#choices select")[1], "0.1", "change");
  one("#legend input").click();
  seen.dotsWithLoss = dots();
  set(one("#choices select"), "loss", "change");
  seen.dotsAcrossLoss = dots();
  seen.rows = String(all("#table tr").length);

  seen.network = texts("#details");
  seen.levels = `${routers("#network .mdr")}/${routers("#network .bmdr")}`;
  seen.lines = ["link", "adjacency", "parent", "dependent"].map((kind) => all(`#network line.${kind}`).length).join(" ");
  one("[name=dependent]").click();
  seen.dependents = String(all("#network line.dependent").length);
  one('#network [data-router="2"] circle').dispatchEvent(new Event("pointerdown", { bubbles: true }));
  seen.router = texts("#details");

  one("#runs button").click();
  seen.relays = routers("#network .router.relay");
  seen.hubs = routers("#network .router.hub");
  seen.flood = texts("#flood-details");
  seen.senders = routers("#flood .sent");
  set(one("#flood-step"), 1, "input");
  seen.earlyFlood = texts("#flood-details");

  // The clock is ours, so that a slow machine changes nothing.
  let [now, nextFrame] = [0, null];
  performance.now = () => now;
  window.requestAnimationFrame = (callback) => { nextFrame = callback; return 1; };
  const path = [firstX()];
  one("#play").click();
  for (now of [125, 1000]) {
    path.push(texts("#play"));
    nextFrame();
    path.push(firstX());
  }
  seen.play = [...path, texts("#play"), texts("#clock")].join(" ");

  seen.errors = errors.join("\n");
  seen.fetched = performance.getEntriesByType("resource").map((entry) => entry.name).join(" ");
  document.body.append(Object.assign(document.createElement("pre"), { id: "seen", textContent: JSON.stringify(seen) }));
}
