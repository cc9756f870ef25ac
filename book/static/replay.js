// Stands in for the kernel. A live figure's front end, screen.js, asks a `model` for frames.
// This one answers from those that book_record.py saved, and computes nothing.

(() => {
  const PHONE = 530; // pixels of room, below which a figure's panels go one above another

  /** The data in a script. Unlike `fetch`, this works when the book is opened from a disk. */
  const loadScript = (src) =>
    new Promise((deliver, onerror) => {
      if (window.dgkitFiles) return deliver(dgkitFiles[src]); // demo.html holds its own
      const script = Object.assign(document.createElement("script"), { src, deliver, onerror });
      document.head.append(script);
    });
  window.dgkitLoaded = (data) => {
    document.currentScript.deliver(data);
    document.currentScript.remove();
  };

  const loadPicture = (src) =>
    new Promise((done, onerror) => {
      const image = Object.assign(new Image(), { src, onerror, onload: () => done(image) });
    });

  /** The reverse of `_compressed` in book_record.py. */
  async function expand(base64) {
    const text = atob(base64);
    const packed = new Uint8Array(text.length);
    for (let n = 0; n < text.length; n++) packed[n] = text.charCodeAt(n);
    const stream = new Response(packed).body.pipeThrough(new DecompressionStream("gzip"));
    const whole = await new Response(stream).arrayBuffer();
    const length = new DataView(whole).getUint32(0, true);
    const panels = JSON.parse(new TextDecoder().decode(new Uint8Array(whole, 4, length)));
    for (const { points, axes, shade } of panels.flatMap((panel) => panel.shapes)) {
      for (const array of [points, axes, shade].filter((array) => array?.data.bytes)) {
        const [start, size] = array.data.bytes;
        array.data = new DataView(whole, 4 + length + start, size);
      }
    }
    return panels;
  }

  const least = (items, cost) => {
    const costs = items.map(cost);
    return items[costs.indexOf(Math.min(...costs))];
  };

  class Recording {
    constructor(folder, { controls, frames }, description) {
      Object.assign(this, { folder, frames, description, specs: Object.values(controls) });
      Object.assign(this, { names: Object.keys(controls), files: new Map(), listeners: {} });
      frames.forEach((frame, number) => (frame.number = number));
      this.current = frames[0];
      // For each control, the lines of frames along which it alone changes.
      this.lines = this.names.map((_, n) => {
        const lines = {};
        for (const frame of frames) (lines[frame.at.filter((_, k) => k !== n)] ??= []).push(frame);
        const all = Object.values(lines).map((line) => line.sort((a, b) => a.at[n] - b.at[n]));
        return all.some((line) => line.length > 1) ? all.filter((line) => line.length > 1) : all;
      });
    }

    get(name) {
      return this.state[name];
    }

    on(event, listener) {
      this.listeners[event] = listener;
    }

    /** How far apart two values of control `n` are, as a share of its length. */
    distance(n, a, b) {
      const { options, base, min, max } = this.specs[n];
      if (options) return +(a !== b);
      const gap = base ? Math.log(Math.max(a, 1e-300) / b) / Math.log(base) : a - b;
      return Math.abs(gap) / (max - min || 1);
    }

    /** The line of control `n` that disturbs the other controls least. */
    line(n) {
      const here = this.current.at;
      const shift = (sum, value, k) => sum + (k === n ? 0 : this.distance(k, value, here[k]));
      return least(this.lines[n], ([frame]) => frame.at.reduce(shift, 0));
    }

    async send(report) {
      await this.answer(report);
      this.listeners["change:frame"]();
    }

    async answer({ reset, moves = {}, room }) {
      const before = this.current;
      let restart = reset;
      let nearby = [];
      if (reset) this.current = this.frames[0];
      for (const [name, value] of Object.entries(moves)) {
        const n = this.names.indexOf(name);
        nearby = this.line(n);
        this.current = least(nearby, (frame) => this.distance(n, value, frame.at[n]));
        restart ||= "options" in this.specs[n];
      }
      const { notes, failed, film } = this.current;
      const caption = this.current.caption.replaceAll(" = ", "\xa0=\xa0"); // no line break there
      const frame = { caption, notes, failed, description: this.description };
      Object.assign(frame, { number: this.current.number, madeFor: [Infinity, room] });
      try {
        const file = this.load(this.current, room);
        for (const other of nearby) this.load(other, room).catch(() => {}); // for the drag
        Object.assign(frame, await this.content(this.current, await file, room));
        if (film) frame.film = { ...film, seek: restart ? film.start : null };
      } catch (error) {
        if (!this.state) throw error; // the still picture stays
        this.current = before;
        Object.assign(frame, this.state.frame, { notes: ["That frame could not be loaded."] });
      }
      const controls = this.names.map((name, n) => {
        const stops = this.line(n).map((frame) => frame.at[n]);
        return [name, { ...this.specs[n], value: this.current.at[n], stops }];
      });
      this.state = { frame, controls: Object.fromEntries(controls) };
    }

    forPhone(frame, room) {
      return frame.phone && 0 < room && room < PHONE;
    }

    load(frame, room) {
      const ending = !frame.wide ? ".js" : this.forPhone(frame, room) ? "-phone.webp" : ".webp";
      const src = `${this.folder}${frame.number}${ending}`;
      if (!this.files.has(src)) {
        const file = (frame.wide ? loadPicture : loadScript)(src);
        file.catch(() => this.files.delete(src));
        this.files.set(src, file);
      }
      return this.files.get(src);
    }

    async content(frame, file, room) {
      if (!frame.wide) return { panels: await expand(file) };
      const [width, height] = this.forPhone(frame, room) ? frame.phone : frame.wide;
      return { png: file, width, height };
    }
  }

  /** Sentences on how this recording differs from the figure in a notebook. */
  function limits({ controls, fixed, frames }) {
    const specs = Object.values(controls);
    const counts = specs.map((_, n) => new Set(frames.map((frame) => frame.at[n])).size);
    const hasGaps = frames.length < counts.reduce((a, b) => a * b, 1);
    return [
      specs.some((spec) => !spec.options) && "Here, sliders stop only at recorded values.",
      hasGaps && "Moving one control may move another to a recorded value.",
      frames[0].film?.loop && "The film repeats every few seconds.",
      ...fixed.map((label) => `The choice of ${label} can be changed only in a notebook.`),
    ].filter(Boolean);
  }

  for (const holder of document.querySelectorAll(".recording")) {
    const { folder } = holder.dataset;
    loadScript(`${folder}index.js`).then(async (index) => {
      const model = new Recording(folder, index, holder.querySelector("img").alt);
      await model.answer({ room: holder.clientWidth });
      const [el, note] = [document.createElement("div"), document.createElement("p")];
      holder.replaceChildren(el);
      dgkitScreen.render({ model, el });
      note.textContent = limits(index).join(" ");
      if (note.textContent) holder.append(note);
    });
  }
})();
