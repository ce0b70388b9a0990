// The exposure chart and its picker. Owner 0 is the portfolio; exposure.py packs the data.

function halfFloat(bits) {
  const exponent = (bits >> 10) & 31;
  const fraction = (bits & 1023) / 1024;
  const size = exponent === 31 ? NaN : exponent ? (1 + fraction) * 2 ** (exponent - 15) : fraction * 2 ** -14;
  return bits >> 15 ? -size : size;
}

function roundStep(span, count) {
  const power = 10 ** Math.floor(Math.log10(span / count));
  return power * [1, 2, 5, 10].find((factor) => span / (factor * power) <= count);
}

const DAY = 86400000;
const isoDate = (day) => new Date(day * DAY).toISOString().slice(0, 10);

// The starts of months or years, as [day, label].
function dateTicks(first, last, count) {
  const months = [1, 3, 6, 12, 24, 60, 120, 240].find((n) => (last - first) / (30.4 * n) <= count) ?? 600;
  const ticks = [];
  for (let month = 0; ; month += months) {
    const day = Date.UTC(1900, month, 1) / DAY;
    if (day > last) break;
    if (day >= first) ticks.push([day, isoDate(day).slice(0, months < 12 ? 7 : 4)]);
  }
  return ticks.length > 1 ? ticks : [first, last].map((day) => [day, isoDate(day)]);
}

// Draws the profiles, with the last below the axis, and calls `point` with the date under the pointer.
function drawProfiles(holder, dates, profiles, point) {
  const [width, height, left, right, top, bottom] = [Math.max(holder.clientWidth, 280), 280, 50, 14, 8, 22];
  const drawn = profiles.map((values, n) => (n === profiles.length - 1 ? values.map((v) => -v) : values));
  const known = drawn.flat().filter(Number.isFinite);
  const low = known.reduce((a, b) => Math.min(a, b), 0);
  const high = known.reduce((a, b) => Math.max(a, b), 0) || (low ? 0 : 1);
  const [first, last] = [dates[0], dates.at(-1)];
  const x = (day) => left + ((day - first) / (last - first || 1)) * (width - left - right);
  const y = (value) => top + ((high - value) / (high - low)) * (height - top - bottom);
  const chart = svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": "Exposure profile" });

  const step = roundStep(high - low, 7);
  for (let n = Math.ceil(low / step); known.length && n * step <= high; n++) {
    const level = y(n * step);
    chart.append(
      svg("line", { x1: left, x2: width - right, y1: level, y2: level, class: n ? "grid" : "axis" }),
      svg("text", { x: left - 6, y: level + 4, "text-anchor": "end" }, compact(n * step)),
    );
  }
  for (const [day, label] of dateTicks(first, last, width / 80)) {
    chart.append(svg("text", { x: x(day), y: height - 5, "text-anchor": "middle" }, label));
  }
  drawn.forEach((values, n) => {
    // An incomplete value leaves a gap.
    const move = (i) => (Number.isFinite(values[i - 1]) ? "L" : "M");
    const steps = values.map((v, i) => (Number.isFinite(v) ? `${move(i)}${x(dates[i])},${y(v)}` : ""));
    chart.append(svg("path", { d: steps.join(""), class: `series-${n}` }));
  });
  if (!known.length) {
    chart.append(svg("text", { x: width / 2, y: height / 2, "text-anchor": "middle" }, "incomplete"));
  }

  const cursor = svg("line", { y1: top, y2: height - bottom, class: "axis", visibility: "hidden" });
  chart.append(cursor);
  chart.addEventListener("pointermove", ({ clientX }) => {
    const box = chart.getBoundingClientRect();
    const away = (i) => Math.abs(x(dates[i]) - ((clientX - box.left) * width) / box.width);
    const nearest = dates.reduce((best, _, i) => (away(i) < away(best) ? i : best), 0);
    filled(cursor, { x1: x(dates[nearest]), x2: x(dates[nearest]), visibility: "visible" }, []);
    point(nearest);
  });
  chart.addEventListener("pointerleave", () => {
    cursor.setAttribute("visibility", "hidden");
    point(null);
  });
  holder.replaceChildren(chart);
}

function exposureChart({ names, series, dates, peaks, shares }) {
  const [picker, finder, bytes] = [byId("profile-owner"), byId("profile-find"), atob(shares)];
  const owners = new Map(names.map((name, n) => [name, n + 1]));

  function profile(owner, number) {
    const start = 2 * (owner * series.length + number) * dates.length;
    const bits = (at) => bytes.charCodeAt(at) | (bytes.charCodeAt(at + 1) << 8);
    return dates.map((_, i) => peaks[owner][number] * halfFloat(bits(start + 2 * i)));
  }

  function draw() {
    const profiles = series.map((_, number) => profile(Number(picker.value), number));
    const legend = (at) =>
      byId("profile-legend").replaceChildren(
        html("span", {}, at === null ? "Highest shown" : isoDate(dates[at])),
        ...profiles.map((values, n) => {
          const value = at === null ? values.reduce((a, b) => Math.max(a, b)) : values[at];
          return html("span", { class: `series-${n}` }, series[n], html("b", {}, compact(value)));
        }),
      );
    legend(null);
    drawProfiles(byId("profile-chart"), dates, profiles, legend);
  }

  function offer() {
    const sought = finder.value.trim().toLowerCase();
    const found = names.filter((name) => name.toLowerCase().includes(sought));
    picker.replaceChildren(...found.map((name) => new Option(name, owners.get(name))));
    if (!sought || !found.length) picker.prepend(new Option(sought ? "No match: whole portfolio" : "Whole portfolio", 0));
    picker.selectedIndex = 0;
    draw();
  }

  for (const cell of document.querySelectorAll(".picks td:first-child")) {
    cell.toggleAttribute("data-profile", owners.has(cell.textContent));
  }
  document.addEventListener("click", ({ target }) => {
    if (!target.matches("[data-profile]")) return;
    finder.value = "";
    offer();
    picker.value = owners.get(target.textContent);
    draw();
    byId("exposure").scrollIntoView({ block: "nearest" });
  });
  finder.addEventListener("input", offer);
  picker.addEventListener("change", draw);
  window.addEventListener("resize", draw);
  offer();
}

if (byId("profile-data")) exposureChart(embedded("profile-data"));
