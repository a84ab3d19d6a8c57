// A seeded Nexmark auction stream as JSON lines: an event each millisecond, and in every 50 of them a person,
// 3 auctions and 46 bids. Each table is two files, so that Flink's two readers can share it.
import { appendFileSync, existsSync, mkdirSync, renameSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

type TableName = "person" | "auction" | "bid";

const TABLES: readonly TableName[] = ["person", "auction", "bid"];
const FIRST_ID = 1000;
const START = Date.UTC(2025, 0, 1, 17, 45);
const EVENTS_PER_WRITE = 25_000;

class AuctionSite {
  private state: number;
  private people = 0;
  private auctions = 0;
  private readonly alphabetSoup: string;
  private readonly channels: readonly { channel: string; url: string }[];

  constructor(seed: number) {
    this.state = seed;
    this.alphabetSoup = Array.from({ length: 70_000 }, () =>
      this.oneOf([..."abcdefghijklmnopqrstuvwxyz"]),
    ).join("");
    this.channels = Array.from({ length: 10_000 }, (_, id) => {
      const folders = [this.word(4), this.word(4), this.word(4)].join("/");
      const query = id % 10 === 0 ? "query=1" : `query=1&channel_id=${id}`;
      const channel = ["Google", "Facebook", "Baidu", "Apple"][id] ?? `channel-${id}`;
      return { channel, url: `https://shop.example/${folders}/item.htm?${query}` };
    });
  }

  event(index: number): [TableName, object] {
    if (index % 50 === 0) return ["person", this.person(index)];
    return index % 50 <= 3 ? ["auction", this.auction(index)] : ["bid", this.bid(index)];
  }

  private person(index: number): object {
    return {
      id: FIRST_ID + this.people++,
      name: `${this.word(6)} ${this.word(7)}`,
      city: this.oneOf(["Phoenix", "Boise", "Portland", "Bend", "Kent"]),
      region: this.oneOf(["AZ", "CA", "ID", "OR", "WA", "WY"]),
      at: timeOf(index),
      extra: this.word(130),
    };
  }

  private auction(index: number): object {
    return {
      id: FIRST_ID + this.auctions++,
      item: this.word(15),
      reserve: this.price(),
      seller: this.popularId(this.people, 0.75, 1000),
      category: 10 + this.below(5),
      at: timeOf(index),
      expires: timeOf(index + 1 + this.below(3400)),
      extra: this.word(400),
    };
  }

  private bid(index: number): object {
    return {
      auction: this.popularId(this.auctions, 0.5, 100),
      bidder: this.popularId(this.people, 0.75, 1000),
      price: this.price(),
      ...this.channels[this.below(this.random() < 0.5 ? 4 : this.channels.length)],
      at: timeOf(index),
      extra: this.word(68),
    };
  }

  /** Every hundredth id is hot until the next one. The other picks are spread over the latest few. */
  private popularId(issued: number, hotShare: number, latest: number): number {
    const newest = issued - 1;
    const age = this.random() < hotShare ? newest % 100 : this.below(Math.min(issued, latest));
    return FIRST_ID + newest - age;
  }

  private price(): number {
    return Math.round(100 * 1_000_000 ** this.random());
  }

  /** Within a fifth of the given length. */
  private word(length: number): string {
    const start = this.below(this.alphabetSoup.length - 2 * length);
    return this.alphabetSoup.slice(start, start + Math.round(length * (0.8 + 0.4 * this.random())));
  }

  private oneOf<T>(choices: readonly T[]): T {
    return choices[this.below(choices.length)]!;
  }

  private below(limit: number): number {
    return Math.floor(this.random() * limit);
  }

  private random(): number {
    this.state = (this.state + 0x9e3779b9) | 0;
    const mixed = Math.imul(this.state ^ (this.state >>> 16), 0x21f0aaad);
    const remixed = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97);
    return ((remixed ^ (remixed >>> 15)) >>> 0) / 2 ** 32;
  }
}

function timeOf(millis: number): string {
  return new Date(START + millis).toISOString().slice(0, 23).replace("T", " ");
}

/** Gives the folder with the events, and writes it unless an earlier run has. */
export function generatedEvents(total: number, seed: number): string {
  const folder = join(tmpdir(), `millrace-nexmark-${total}-${seed}`);
  if (existsSync(folder)) return folder;
  const draft = `${folder}.draft`;
  rmSync(draft, { recursive: true, force: true });
  for (const table of TABLES) mkdirSync(join(draft, table), { recursive: true });
  const site = new AuctionSite(seed);
  for (let first = 0; first < total; first += EVENTS_PER_WRITE) {
    const texts = { person: "", auction: "", bid: "" };
    for (let index = first; index < Math.min(first + EVENTS_PER_WRITE, total); index++) {
      const [table, row] = site.event(index);
      texts[table] += `${JSON.stringify(row)}\n`;
    }
    const file = `part-${first < total / 2 ? 0 : 1}.json`;
    for (const table of TABLES) appendFileSync(join(draft, table, file), texts[table]);
  }
  renameSync(draft, folder);
  return folder;
}
