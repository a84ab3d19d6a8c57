import { BIGINT, type DataType } from "../../../plan/types.js";
import type { Code } from "../../codegen/code.js";
import { type Js, js } from "../../codegen/js.js";
import { sortedField } from "../../state/row-fields.js";
import { type Entry, held, type KeyedState, type StateField } from "../../state/state.js";
import { byTime } from "../../values/ordering.js";
import type { SortedRows } from "../../values/sorted-rows.js";
import type { Row } from "../../values/value.js";
import type { OperatorContext } from "../context.js";
import type { WindowTime } from "./window-time.js";

/** The id is the time of the row that began it. */
type Session = [start: number, end: number, id: number];

export interface SessionContents {
  readonly keyTypes: readonly DataType[];
  readonly fields: readonly StateField[];
  merge(entry: Entry, later: Entry): void;
  /** The entry's key starts with the session's id. */
  close(entry: Entry, start: number, end: number): void;
}

/** The open sessions of each key, and an entry for each with what its rows have made. */
export class Sessions {
  private readonly bounds: KeyedState;
  private readonly contents: KeyedState;
  /** A key has a timer no later than the end of its first session. It is moved on when it fires, not by each row. */
  private readonly timers: KeyedState;
  private isFirstOfSession = false;

  constructor(
    private readonly gap: number,
    private readonly time: WindowTime,
    private readonly owner: SessionContents,
    { state }: OperatorContext,
  ) {
    const { keyTypes, fields } = owner;
    this.bounds = state.keyed({
      name: "bounds",
      key: keyTypes,
      fields: [sortedField(js`sessions`, byTime(0))],
    });
    this.contents = state.keyed({ name: "sessions", key: [BIGINT, ...keyTypes], fields });
    this.timers = time.schedule("timers", keyTypes, [], (timer) => this.onTimer(timer));
  }

  /** Writes `body` for the entry of the session that a row joins, unless the row is late. */
  withSession(time: Js, key: readonly Js[], code: Code, body: (entry: Js) => void): void {
    const id = code.local("session", code.call(this.assign, code.call(this.bounds.open, ...key), time));
    code.line(js`if (${id} === undefined) ${this.time.dropLate(code)}`);
    code.block(js`else`, () => {
      this.time.reportLate(code.call(this.mayHaveMissedOne, time), code);
      body(code.local("entry", code.call(this.contents.open, id, ...key)));
    });
  }

  /** Whether the row that has just been assigned might have joined a session that has closed. */
  private readonly mayHaveMissedOne = (time: number): boolean =>
    this.isFirstOfSession && this.time.isPast(time);

  private readonly assign = (bounds: Entry, time: number): number | undefined => {
    const sessions = held<SortedRows>(bounds.sessions);
    const end = time + this.gap;
    const newest = sessions.last() as Session | undefined;
    const startsInTime = (session: Row): boolean => (session as Session)[0] <= end;
    const later = (newest && newest[0] <= end ? newest : sessions.lastOf(startsInTime)) as
      | Session
      | undefined;
    this.isFirstOfSession = !later || later[1] < time || later[0] > time;
    if (!later || later[1] < time) return this.begin(bounds, time);
    later[1] = Math.max(later[1], end);
    if (later[0] <= time) return later[2];
    // Sessions are a gap long at least, so a row touches two at most.
    const earlier = sessions.lastOf((session) => (session as Session)[0] < later[0]) as Session | undefined;
    if (earlier && earlier[1] >= time) {
      this.isFirstOfSession = false;
      return this.bridge(bounds, earlier, later);
    }
    later[0] = time;
    return later[2];
  };

  private begin(bounds: Entry, time: number): number | undefined {
    const sessions = held<SortedRows>(bounds.sessions);
    const session: Session = [time, time + this.gap, time];
    if (this.time.isPast(session[1])) {
      if (sessions.size === 0) this.bounds.remove(bounds);
      return undefined;
    }
    if (sessions.add(session, 1) === 0) this.timers.open(session[1], ...this.bounds.keyOf(bounds));
    return time;
  }

  private bridge(bounds: Entry, earlier: Session, later: Session): number {
    const key = this.bounds.keyOf(bounds);
    held<SortedRows>(bounds.sessions).remove(later);
    earlier[1] = later[1];
    const absorbed = this.contents.open(later[2], ...key);
    this.contents.remove(absorbed);
    this.owner.merge(this.contents.open(earlier[2], ...key), absorbed);
    return earlier[2];
  }

  private onTimer(timer: Entry): void {
    const [due, ...key] = this.timers.keyOf(timer);
    const bounds = this.bounds.open(...key);
    const sessions = held<SortedRows>(bounds.sessions);
    if (sessions.first()?.[1] === due) {
      const [start, end, id] = sessions.shift() as Session;
      const entry = this.contents.open(id, ...key);
      this.contents.remove(entry);
      this.owner.close(entry, start, end);
    }
    if (sessions.size === 0) this.bounds.remove(bounds);
    else this.timers.open(sessions.first()![1]!, ...key);
  }
}
