// The user's edits wait in a queue, and are sent one after another, each on the version that the last one left.
"use strict";

const POLL_MS = { working: 200, idle: 1500 };
const READING_MS = 1000;

class Edits {
  // `on` has the functions show(before), idle() and renamed(former, name).
  constructor(on) {
    this.state = null;
    this.on = on;
    this.waiting = [];
    this.done = Promise.resolve();
    this.failures = [];
    this.failedAt = 0;
  }

  get busy() {
    return Boolean(this.waiting.length || this.state.job);
  }

  // The promise is kept once the server has taken or refused the order.
  add(order) {
    this.forgetOldFailures();
    this.waiting.push(order);
    document.body.ariaBusy = true;
    byId("undo").disabled = false;
    this.done = this.done.then(() => this.carryOut(order));
    return this.done;
  }

  fail(message) {
    this.failures.push(message);
    this.failedAt = Date.now();
    tell(message, true);
  }

  // Pressing a button ends the typing in a field, so that edit may be refused before the click is over.
  forgetOldFailures() {
    if (!this.busy && Date.now() - this.failedAt > READING_MS) this.failures = [];
  }

  isMoving(name) {
    return this.waiting.some((order) => order.action === "move" && order.station === name);
  }

  // Waits for all edits, also those made meanwhile, and for the long work that they start.
  async settled() {
    while (this.busy) await pause(POLL_MS.working / 4);
  }

  async carryOut(order) {
    let latest;
    try {
      await this.followJob();
      latest = await this.askUntilAnswered("edit", { order: { ...order, version: this.state.version } });
      if (order.action === "move") this.followName(order.station, latest);
    } catch (error) {
      this.fail(error.message);
      latest = await ask("state").catch(() => this.state);
    }
    this.waiting.shift();
    this.take(latest);
  }

  // An order that arrives twice names an old version the second time, so it is never carried out twice.
  async askUntilAnswered(path, content) {
    for (;;) {
      try {
        return await ask(path, content);
      } catch (error) {
        if (!(error instanceof NoAnswer)) throw error;
        tell(error.message, true);
        await pause(POLL_MS.idle);
      }
    }
  }

  async followJob() {
    while (this.state.job) {
      await pause(POLL_MS.working);
      const { job } = await this.askUntilAnswered("status");
      showJob(job);
      if (job) continue;
      const latest = await this.askUntilAnswered("state");
      if (latest.failed) this.fail(latest.message);
      this.take(latest);
    }
  }

  // A station takes the name of a listed site to which it moves.
  followName(former, latest) {
    const name = latest.stations[this.state.stations.findIndex((station) => station.name === former)]?.name ?? former;
    for (const order of this.waiting.filter((one) => one.station === former)) order.station = name;
    if (name !== former) this.on.renamed(former, name);
  }

  // A refusal stays in view while the edits behind it are carried out.
  take(latest) {
    const before = this.state;
    this.state = latest;
    this.on.show(before);
    const news = latest.version === before?.version && this.failures.length ? [] : [latest.message];
    tell([...new Set([...this.failures, ...news])].join(" ").trim(), Boolean(this.failures.length || latest.failed));
    document.body.ariaBusy = this.busy;
  }

  // Follows long work, and the edits of other tabs.
  async watch() {
    for (let last = Date.now(); ; await pause(POLL_MS.working)) {
      if (this.waiting.length || !this.on.idle() || (!this.state.job && Date.now() - last < POLL_MS.idle)) continue;
      last = Date.now();
      await this.lookForNews().catch((error) => tell(error.message, true));
    }
  }

  async lookForNews() {
    const asked = this.state;
    const status = await ask("status");
    const changed = status.version !== asked.version || Boolean(status.job) !== Boolean(asked.job);
    const latest = changed ? await ask("state") : null;
    if (this.state !== asked || this.waiting.length) return;
    this.forgetOldFailures();
    if (latest) this.take(latest);
    else showJob(status.job);
  }
}
