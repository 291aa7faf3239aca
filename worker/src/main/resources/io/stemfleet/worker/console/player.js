// Plays the stems of a job in sync. All of them start on one clock, and solo and mute only change their gains.
import { Failure, completedJob, explain, transfer } from "./api.js";

const SEEK_SECONDS = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1, PageDown: -10, PageUp: 10 };
const COLOURS = ["#e0752d", "#3f83e8", "#2fa36b", "#c454b8", "#c9a227", "#2aa8b8"];
// Decoded stems take 4 bytes a sample.
const MAX_SAMPLES = 250e6;

const element = (id) => document.getElementById(id);
const songName = (job) => job.name.replace(/^.*\/|\.[^.]*$/g, "");
const formatTime = (seconds) => `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;

// A browser gives a download our name only if it comes from this page, so the file is fetched first.
function offerDownload(link, job, name, fileIn) {
  Object.assign(link, { href: fileIn(job.outcome)?.url ?? "", download: name });
  link.onclick = async (event) => {
    event.preventDefault();
    try {
      const href = URL.createObjectURL(await (await transfer(fileIn(await completedJob(job.id)).url)).blob());
      Object.assign(document.createElement("a"), { href, download: name }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60_000);
    } catch (error) {
      job.tell(`${name}: ${explain(error)}`);
    }
  };
}

export class Player {
  #audio;
  #stems = [];
  #duration = 0;
  #offset = 0;
  #startedAt = null;

  constructor() {
    element("play").onclick = () => (this.#startedAt === null ? this.#play() : this.#pause());
    element("position").oninput = (event) => this.#seek(event.target.valueAsNumber);
    element("position").onkeydown = (event) => {
      if (event.key in SEEK_SECONDS) {
        event.preventDefault();
        this.#seek(Math.min(this.#duration, Math.max(0, this.#position() + SEEK_SECONDS[event.key])));
      }
    };
  }

  get isPlaying() {
    return this.#startedAt !== null;
  }

  // Takes the job's row in the list, its outcome, and where to tell of a download that fails.
  async open(row, outcome, tell) {
    const job = { ...row, outcome, tell };
    const { stems, frames, sampleRate, channels, model, timings } = outcome;
    this.#audio ??= new AudioContext();
    this.#pause();
    this.#stems.forEach((stem) => stem.wave.destroy());
    this.#offset = 0;
    this.#duration = frames / sampleRate;
    element("player").hidden = false;
    element("play").disabled = element("position").disabled = true;
    element("position").max = this.#duration;
    element("song").textContent = job.name;
    element("about").textContent = [job.tags, `${model} in ${(timings.total / 1000).toFixed(1)} s`].filter(Boolean).join(" — ");
    element("stems").replaceChildren();
    element("ni-stems").hidden = !outcome.niStems;
    offerDownload(element("ni-stems"), job, `${songName(job)}.stem.mp4`, (latest) => latest.niStems);
    const opened = (this.#stems = stems.map((stem, index) => this.#addRow(job, stem, COLOURS[index % COLOURS.length])));
    this.#show();
    if (this.#duration * this.#audio.sampleRate * channels * stems.length > MAX_SAMPLES) {
      throw new Failure("These stems are too long to play here. Download them instead.");
    }
    await Promise.all(opened.map((stem) => this.#load(stem)));
    if (opened === this.#stems) {
      element("play").disabled = element("position").disabled = false;
    }
  }

  #addRow(job, { name, url, renditions = [] }, colour) {
    const row = element("stem").content.firstElementChild.cloneNode(true);
    const link = row.querySelector("a");
    const container = row.querySelector(".wave");
    row.querySelector("strong").textContent = name;
    const stemIn = (outcome) => outcome.stems.find((stem) => stem.name === name);
    offerDownload(link, job, `${songName(job)} - ${name}.${job.outcome.format}`, stemIn);
    link.ariaLabel = `Download ${name}`;
    renditions.forEach(({ format, bitrate, bitDepth }, rendition) => {
      const encoding = `${format} ${bitrate ? `${bitrate} kbit/s` : `${bitDepth}-bit`}`;
      const further = Object.assign(document.createElement("a"), { textContent: encoding, ariaLabel: `Download ${name} as ${encoding}` });
      offerDownload(further, job, `${songName(job)} - ${name}.${format}`, (outcome) => stemIn(outcome).renditions[rendition]);
      link.parentElement.append(further);
    });
    element("stems").append(row);

    const style = { height: 56, waveColor: `${colour}a0`, progressColor: colour, cursorColor: "#888", barHeight: 1.5 };
    const wave = WaveSurfer.create({ container, audioContext: this.#audio, interact: false, responsive: true, ...style });
    const stem = { row, wave, url, gain: new GainNode(this.#audio), solo: false, mute: false };
    stem.gain.connect(this.#audio.destination);
    container.onclick = (event) => {
      const box = container.getBoundingClientRect();
      this.#seek(((event.clientX - box.left) / box.width) * this.#duration);
    };
    for (const choice of ["solo", "mute"]) {
      const button = row.querySelector(`.${choice}`);
      button.ariaLabel = `${button.textContent} ${name}`;
      button.onclick = () => {
        button.ariaPressed = stem[choice] = !stem[choice];
        this.#applyGains();
      };
    }
    return stem;
  }

  async #load(stem) {
    stem.sound = await this.#audio.decodeAudioData(await (await transfer(stem.url)).arrayBuffer()).catch(() => {
      throw new Failure("This browser cannot play these stems. Download them instead.");
    });
    if (this.#stems.includes(stem)) {
      stem.wave.loadDecodedBuffer(stem.sound);
    }
  }

  #applyGains() {
    const anySolo = this.#stems.some((stem) => stem.solo);
    for (const stem of this.#stems) {
      const audible = !stem.mute && (stem.solo || !anySolo);
      stem.gain.gain.setTargetAtTime(audible ? 1 : 0, this.#audio.currentTime, 0.01);
      stem.row.classList.toggle("silent", !audible);
    }
  }

  #position() {
    const played = this.#startedAt === null ? 0 : Math.max(0, this.#audio.currentTime - this.#startedAt);
    return Math.min(this.#duration, this.#offset + played);
  }

  #play() {
    this.#audio.resume();
    this.#offset = this.#offset < this.#duration ? this.#offset : 0;
    this.#startedAt = this.#audio.currentTime + 0.05;
    for (const stem of this.#stems) {
      stem.source = new AudioBufferSourceNode(this.#audio, { buffer: stem.sound });
      stem.source.connect(stem.gain);
      stem.source.start(this.#startedAt, this.#offset);
    }
    this.#animate(this.#startedAt);
  }

  #animate(startedAt) {
    if (startedAt === this.#startedAt) {
      this.#show();
      requestAnimationFrame(() => (this.#position() < this.#duration ? this.#animate(startedAt) : this.#pause()));
    }
  }

  #pause() {
    this.#offset = this.#position();
    this.#startedAt = null;
    this.#stems.forEach((stem) => stem.source?.stop());
    this.#show();
  }

  #seek(seconds) {
    const playing = this.#startedAt !== null;
    this.#pause();
    this.#offset = seconds;
    if (playing && seconds < this.#duration) {
      this.#play();
    }
    this.#show();
  }

  #show() {
    const position = this.#position();
    element("play").textContent = this.#startedAt === null ? "Play" : "Pause";
    element("position").value = position;
    element("clock").textContent = `${formatTime(position)} / ${formatTime(this.#duration)}`;
    this.#stems.forEach((stem) => stem.wave.drawer?.progress(position / this.#duration));
  }
}
