// A Manhattan plot to explore. It is an extra: the still picture stays for print and for pages without scripts.
// The data come from association/explorer.py. Markers are in order of p-value, so the first `hits` are hits,
// and a column of numbers is one string. Users' text reaches the page only as textContent or canvas text.
"use strict";
(() => {
  const COLOURS = { even: "#0072b2", odd: "#56b4e9", hit: "#d55e00", ink: "#222", band: "#e4eff7", gene: "#009e73" };
  const LEFT = 46, RIGHT = 10, TOP = 12, AXIS = 36, GENE_ROW = 20, GENE_ROWS = 3, REACH = 8;
  const BASE_PAIRS = { bp: 1, kb: 1e3, Mb: 1e6 };
  const HINT = "Drag across the plot to zoom, point at a marker for its values, and click it for its locus.";

  const numbers = (text) => (text ? text.split(" ").map(Number) : []);
  const position = (value) => value.toLocaleString("en", { maximumFractionDigits: 6 });
  const brief = (value) =>
    (value !== 0 && Math.abs(value) < 1e-3 ? value.toExponential(2) : String(value)).replaceAll("-", "−");

  function make(tag, parent, properties = {}) {
    return parent.appendChild(Object.assign(document.createElement(tag), properties));
  }

  function steps(low, high, most) {
    const power = 10 ** Math.floor(Math.log10((high - low) / most));
    const step = power * [1, 2, 5, 10].find((size) => (high - low) / (power * size) <= most);
    const first = Math.ceil(low / step);
    return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => (first + index) * step);
  }

  class Explorer {
    constructor(box) {
      this.data = JSON.parse(box.querySelector("script").textContent);
      const { data } = this;
      this.place = numbers(data.place);
      this.p = numbers(data.p);
      this.height = this.p.map((p) => -Math.log10(Math.max(p, 2.2e-308)));
      this.values = data.values.map(([label, cells]) => [label, Array.isArray(cells) ? cells : numbers(cells)]);
      this.view = null; // the whole genome, or {chromosome, start, end}
      this.chosen = null; // {marker} or {gene}
      this.build(box);
      this.listen();
      new ResizeObserver(() => this.draw()).observe(this.canvas);
      this.show(null);
    }

    build(box) {
      const live = (this.live = make("div", box, { className: "live" }));
      const tools = make("div", live, { className: "tools" });
      this.menu = make("select", tools, { ariaLabel: "Chromosome" });
      this.menu.append(new Option("Whole genome"));
      for (const { name } of this.data.chromosomes) this.menu.append(new Option(`Chr ${name}`));
      this.field = make("input", tools, { type: "search", ariaLabel: "Find" });
      this.field.placeholder = "Find a marker, a gene or chr:from-to";
      const moves = [["+", "Zoom in", 0.4, 0], ["−", "Zoom out", 2.5, 0], ["←", "Left", 1, -0.5], ["→", "Right", 1, 0.5]];
      this.buttons = moves.map(([textContent, title, scale, shift]) =>
        make("button", tools, { textContent, title, ariaLabel: title, onclick: () => this.move(scale, shift) }));
      this.canvas = make("canvas", live, { role: "img", ariaLabel: `Manhattan plot of ${this.data.title}` });
      this.tip = make("div", live, { className: "tip", hidden: true });
      this.status = make("p", live, { className: "caption status", role: "status" });
      live.appendChild(box.querySelector("figcaption").cloneNode(true)).firstChild.after(` ${this.data.held} `);
      this.panel = make("div", live, { className: "chosen" });
    }

    listen() {
      const { canvas } = this;
      this.menu.onchange = () => this.show(this.menu.selectedIndex ? this.whole(this.menu.selectedIndex - 1) : null);
      this.field.addEventListener("keydown", ({ key }) => key === "Enter" && this.find(this.field.value.trim()));
      canvas.onpointerdown = (event) => {
        this.drag = [event.offsetX, event.offsetX];
        canvas.setPointerCapture(event.pointerId);
      };
      canvas.onpointermove = ({ offsetX, offsetY }) => {
        if (!this.drag) return this.point(offsetX, offsetY);
        this.drag[1] = offsetX;
        this.draw();
      };
      canvas.onpointerup = ({ offsetX, offsetY }) => {
        if (!this.drag) return;
        const [from] = this.drag;
        this.drag = null;
        this.tip.hidden = true;
        if (Math.abs(offsetX - from) > REACH) return this.zoom(Math.min(from, offsetX), Math.max(from, offsetX));
        const found = this.at(offsetX, offsetY);
        if (found) this.choose(found);
        else this.show(this.view ?? this.whole(this.nearestChromosome(offsetX)));
      };
      canvas.onpointercancel = () => { this.drag = null; this.draw(); };
      canvas.onpointerleave = () => (this.tip.hidden = true);
    }

    // Places

    whole(chromosome) {
      const { start, end } = this.data.chromosomes[chromosome];
      const margin = (end - start) / 100 || 1;
      return { chromosome, start: start - margin, end: end + margin };
    }

    x(chromosome, place) {
      const width = this.canvas.clientWidth - LEFT - RIGHT, { view } = this;
      if (view) return chromosome === view.chromosome ? LEFT + (width * (place - view.start)) / (view.end - view.start) : NaN;
      const { start, end, left, right } = this.data.chromosomes[chromosome];
      return LEFT + width * (left + ((right - left) * (place - start)) / (end - start || 1));
    }

    placeAt(chromosome, x) {
      const { start, end } = this.view ?? this.data.chromosomes[chromosome];
      const [left, right] = [start, end].map((place) => this.x(chromosome, place));
      return start + (end - start) * Math.min(1, Math.max(0, (x - left) / (right - left || 1)));
    }

    nearestChromosome(x) {
      const gaps = this.data.chromosomes.map(({ start, end }, index) =>
        Math.max(this.x(index, start) - x, x - this.x(index, end)));
      return gaps.reduce((best, gap, index) => (gap < gaps[best] ? index : best), 0);
    }

    where(chromosome, ...places) {
      const { name, placed } = this.data.chromosomes[chromosome];
      return placed ? `Chr ${name}: ${places.map(position).join(" to ")}` : `Chr ${name}, in the order given`;
    }

    // Actions

    show(view, message = "") {
      this.view = view;
      this.menu.selectedIndex = view ? view.chromosome + 1 : 0;
      this.buttons.forEach((button, index) => (button.disabled = !view && index > 0));
      this.draw();
      const round = (place) => (view.end - view.start > 100 ? Math.round(place) : +place.toPrecision(7));
      const shown = view && this.where(view.chromosome, round(Math.max(0, view.start)), round(view.end));
      this.status.textContent = message || (view ? `${shown}; ${position(this.points.length)} shown.` : HINT);
    }

    zoom(from, to) {
      const chromosome = this.view?.chromosome ?? this.nearestChromosome((from + to) / 2);
      this.around(chromosome, this.placeAt(chromosome, from), this.placeAt(chromosome, to), 0);
    }

    around(chromosome, start, end, margin, message) {
      const whole = this.whole(chromosome), least = (whole.end - whole.start) * 1e-7;
      const room = end - start + 2 * margin > least ? margin : least;
      this.show({ chromosome, start: start - room, end: end + room }, message);
    }

    move(scale, shift) {
      if (!this.view) return this.show(this.whole(this.data.chromosome[this.chosen?.marker ?? 0] ?? 0));
      const { chromosome, start, end } = this.view, whole = this.whole(chromosome), width = (end - start) * scale;
      if (scale > 1 && end - start >= (whole.end - whole.start) * 0.999) return this.show(null);
      if (width >= whole.end - whole.start) return this.show(whole);
      // Zooming in closes on the marker chosen, or else on the strongest in view.
      const target = this.points.find(({ marker }) => marker === this.chosen?.marker) ?? this.points[0];
      const centre = scale < 1 && target ? this.place[target.marker] : (start + end) / 2 + shift * width;
      const from = Math.max(whole.start, Math.min(whole.end - width, centre - width / 2));
      this.around(chromosome, from, from + width, 0);
    }

    choose(found, message) {
      const { data } = this, { marker, gene } = (this.chosen = found);
      const locus = data.loci.find(({ key, hits }) => (gene ? key === gene.key : hits.includes(marker)));
      const key = gene?.key ?? locus?.key, chromosome = gene?.chromosome ?? data.chromosome[marker];
      const ends = gene ? [gene.start, gene.end] : [this.place[marker]];
      for (const hit of locus?.hits ?? []) ends.push(this.place[hit]);
      const genes = data.genes.filter((each) => each.key === key && each.chromosome === chromosome);
      for (const each of genes) ends.push(each.start, each.end);
      const [start, end] = [Math.min(...ends), Math.max(...ends)], whole = this.whole(chromosome);
      const margin = Math.max((end - start) / 10, genes.length ? 0 : (whole.end - whole.start) / 50);
      // A reader who has zoomed in further stays there.
      const narrow = this.view?.chromosome === chromosome && this.view.end - this.view.start < end - start + 2 * margin;
      if (narrow && ends[0] >= this.view.start && ends[0] <= this.view.end) this.show(this.view, message);
      else this.around(chromosome, start, end, margin, message);

      this.panel.replaceChildren();
      make("button", this.panel, { textContent: "Close", className: "close", onclick: () => this.panel.replaceChildren() });
      make("p", this.panel, { className: "values", textContent: this.describe(found, " · ") });
      const source = Array.from(document.querySelectorAll("details[data-key]")).find((each) => each.dataset.key === key);
      if (!source) return;
      const [summary, ...blocks] = source.children;
      make("h4", this.panel, { textContent: summary.textContent });
      this.panel.append(...blocks.map((block) => block.cloneNode(true)));
      // A copy has no listeners, so its controls would do nothing.
      this.panel.querySelectorAll(".control").forEach((control) => control.remove());
      this.panel.querySelectorAll("th button").forEach((button) => button.replaceWith(...button.childNodes));
    }

    find(text) {
      const { data } = this, wanted = text.toLowerCase();
      if (!text) return this.show(null);
      const all = [
        ...data.name.map((name, marker) => [{ marker }, name.toLowerCase()]),
        ...data.genes.map((gene) => [{ gene }, gene.id.toLowerCase(), gene.name.toLowerCase(), gene.about.toLowerCase()]),
      ];
      let matches = all.filter(([, ...names]) => names.includes(wanted));
      if (!matches.length && this.findRegion(wanted)) return;
      if (!matches.length) matches = all.filter(([, ...names]) => names.some((name) => name.includes(wanted)));
      if (!matches.length) {
        const genes = data.genes.length ? "The page has only the genes near its loci." : "";
        return this.show(this.view, `Nothing here matches “${text}”. ${data.held} ${genes}`);
      }
      this.turn = this.searched === wanted ? (this.turn + 1) % matches.length : 0;
      this.searched = wanted;
      const more = matches.length > 1 ? `Match ${this.turn + 1} of ${position(matches.length)}; Enter gives the next.` : "";
      this.choose(matches[this.turn][0], more);
    }

    findRegion(text) {
      const [, name, from, to] = text.replaceAll(",", "").match(/^(.+?)(?::\s*([\d.]+)\s*(?:(?:-|–|to)\s*([\d.]+))?)?$/) ?? [];
      const bare = (label) => label.toLowerCase().replace(/^chr\s*/, "");
      const chromosome = name ? this.data.chromosomes.findIndex((each) => bare(each.name) === bare(name)) : -1;
      if (chromosome < 0 || Number.isNaN(+(from ?? 0) + +(to ?? 0))) return false;
      const whole = this.whole(chromosome), ends = [+from, +(to ?? from)].sort((a, b) => a - b);
      if (from) this.around(chromosome, ...ends, to ? 0 : (whole.end - whole.start) / 50);
      else this.show(whole);
      return true;
    }

    at(x, y) {
      const box = this.boxes.find((each) => x >= each.left - 2 && x <= each.right + 2 && Math.abs(y - each.y) <= REACH);
      if (box) return { gene: box.gene };
      let best = null, least = REACH;
      for (const point of this.points) {
        // Of points that cover each other, the strongest comes first and is kept.
        const distance = Math.hypot(point.x - x, point.y - y);
        if (distance < least) [best, least] = [{ marker: point.marker }, distance - 0.5];
      }
      return best;
    }

    point(x, y) {
      const found = this.at(x, y), { tip, canvas } = this;
      tip.hidden = !found;
      canvas.style.cursor = found ? "pointer" : "";
      if (!found) return;
      tip.textContent = this.describe(found, "\n");
      const left = x > canvas.clientWidth / 2 ? x - 12 - tip.offsetWidth : x + 12;
      Object.assign(tip.style, { left: `${Math.max(0, left)}px`, top: `${canvas.offsetTop + y + 12}px` });
    }

    describe({ marker, gene }, between) {
      if (gene) {
        const place = this.where(gene.chromosome, gene.start, gene.end);
        return [...new Set([gene.id, gene.name, `${place} ${gene.strand}`, gene.about])].filter(Boolean).join(between);
      }
      const values = this.values
        .map(([label, cells]) => [label, cells[marker]])
        .filter(([, value]) => value !== "" && !Number.isNaN(value))
        .map(([label, value]) => `${label}: ${typeof value === "number" ? brief(value) : value}`);
      const place = this.where(this.data.chromosome[marker], this.place[marker]);
      return [this.data.name[marker], place, `p = ${brief(this.p[marker])}`, ...values].join(between);
    }

    // Drawing

    draw() {
      const { canvas, data, view } = this, width = canvas.clientWidth, ratio = devicePixelRatio;
      [canvas.width, canvas.height] = [width * ratio, canvas.clientHeight * ratio];
      const pen = canvas.getContext("2d"), inView = (x) => x >= LEFT && x <= width - RIGHT;
      pen.scale(ratio, ratio);
      pen.font = "12px system-ui, sans-serif";
      const genes = data.genes.filter((gene) =>
        gene.chromosome === view?.chromosome && gene.end >= view.start && gene.start <= view.end);
      const bottom = canvas.clientHeight - AXIS - (genes.length ? GENE_ROWS * GENE_ROW + 6 : 0);
      const points = this.place.map((place, marker) => ({ marker, x: this.x(data.chromosome[marker], place) }));
      this.points = points.filter(({ x }) => inView(x));
      const top = 1.08 * Math.max(data.threshold, data.floor, this.height[this.points[0]?.marker] ?? 0);
      const y = (height) => bottom - ((bottom - TOP) * height) / top;
      for (const point of this.points) point.y = y(this.height[point.marker]);

      pen.fillStyle = COLOURS.band;
      data.chromosomes.forEach(({ start, end }, index) => {
        const [left, right] = [Math.max(LEFT, this.x(index, start)), Math.min(width - RIGHT, this.x(index, end))];
        if (right > left) pen.fillRect(left, y(data.floor), right - left, bottom - y(data.floor));
      });
      this.drawAxes(pen, width, bottom, top, y);
      for (const { marker, x, y } of this.points.slice().reverse()) {
        const hit = marker < data.hits;
        pen.fillStyle = hit ? COLOURS.hit : data.chromosome[marker] % 2 && !view ? COLOURS.odd : COLOURS.even;
        pen.beginPath();
        pen.arc(x, y, hit ? 4 : view ? 2.8 : 2.1, 0, 7);
        pen.fill();
      }
      const chosen = this.points.find(({ marker }) => marker === this.chosen?.marker);
      if (chosen) {
        pen.beginPath();
        pen.arc(chosen.x, chosen.y, 7, 0, 7);
        pen.stroke();
      }
      this.drawGenes(pen, genes, width, bottom + AXIS + 6);
      pen.fillStyle = "#0072b230";
      if (this.drag) pen.fillRect(this.drag[0], TOP, this.drag[1] - this.drag[0], bottom - TOP);
    }

    drawAxes(pen, width, bottom, top, y) {
      const { data, view } = this;
      const text = (words, x, y, textAlign) => Object.assign(pen, { textAlign }).fillText(words, x, y);
      pen.fillStyle = pen.strokeStyle = COLOURS.ink;
      pen.stroke(new Path2D(`M${LEFT} ${TOP}V${bottom}H${width - RIGHT}`));
      pen.setLineDash([5, 4]);
      pen.stroke(new Path2D(`M${LEFT} ${y(data.threshold)}H${width - RIGHT}`));
      pen.setLineDash([]);
      text(data.rule, width - RIGHT, y(data.threshold) - 4, "right");
      for (const level of steps(0, top, 6)) text(position(level), LEFT - 6, y(level) + 4, "right");
      pen.save();
      pen.translate(12, (TOP + bottom) / 2);
      pen.rotate(-Math.PI / 2);
      text("−log₁₀ p", 0, 0, "center");
      pen.restore();

      let ticks = data.chromosomes.map(({ name, start, end }, index) => [this.x(index, (start + end) / 2), name]);
      let title = "Chromosome";
      if (view) {
        const { name, placed } = data.chromosomes[view.chromosome];
        const size = placed && view.end * BASE_PAIRS[data.unit] > 1e6 ? 1e6 / BASE_PAIRS[data.unit] : 1;
        const unit = !placed ? "markers in the order given" : size > 1 ? "Mb" : data.unit.replace("unknown", "position");
        ticks = steps(Math.max(0, view.start), Math.max(view.end, 1e-9), Math.max(2, width / 110))
          .map((place) => [this.x(view.chromosome, place), position(place / size)]);
        title = `Chromosome ${name} (${unit})`;
      }
      let free = 0;
      for (const [x, label] of ticks) {
        const half = pen.measureText(label).width / 2;
        if (x - half < free || x + half > width) continue;
        pen.stroke(new Path2D(`M${x} ${bottom}v4`));
        text(label, x, bottom + 16, "center");
        free = x + half + 6;
      }
      text(title, (LEFT + width) / 2, bottom + 32, "center");
    }

    drawGenes(pen, genes, width, top) {
      const taken = Array.from({ length: GENE_ROWS }, () => []);
      this.boxes = [];
      Object.assign(pen, { textAlign: "left", font: "italic 11px system-ui, sans-serif" });
      // The one chosen, then those nearest to a lead marker, have first call on the room for a name.
      for (const gene of genes.sort((a, b) => (b === this.chosen?.gene) - (a === this.chosen?.gene))) {
        const left = Math.max(LEFT, this.x(gene.chromosome, gene.start)), name = gene.name || gene.id;
        const right = Math.max(left + 2, Math.min(width - RIGHT, this.x(gene.chromosome, gene.end)));
        const rowFor = (end) => taken.findIndex((spans) => spans.every(([from, to]) => end < from || left > to));
        const withName = Math.max(right, left + pen.measureText(name).width) + 3;
        const named = withName < width && rowFor(withName) >= 0, row = rowFor(named ? withName : right);
        if (row < 0) continue;
        taken[row].push([left, named ? withName : right]);
        const y = top + row * GENE_ROW;
        pen.fillStyle = gene === this.chosen?.gene ? COLOURS.hit : COLOURS.gene;
        pen.fillRect(left, y, right - left, 5);
        pen.fillStyle = COLOURS.ink;
        if (named) pen.fillText(name, left, y + 16);
        this.boxes.push({ gene, left, right, y: y + 4 });
      }
    }
  }

  document.querySelectorAll(".explorer").forEach((box) => (box.explorer = new Explorer(box)));
})();
