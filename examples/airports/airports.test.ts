import { run } from "millrace/testing";
import { expect, test } from "vitest";
import { airports, busiestStates, flights } from "./airports.pipeline.js";

const airport = (iata: string, state: string) => ({
  iata,
  state,
  name: iata,
  city: iata,
  country: "USA",
  latitude: 0,
  longitude: 0,
});
const flight = (origin: string, delay: number) => ({
  origin,
  delay,
  destination: "ORD",
  miles: 100,
  departedAt: "2001-01-01T10:00:00Z",
});

test.each(["BATCH", "STREAMING"] as const)(
  "flights count for their airport's state, in %s mode",
  async (mode) => {
    const input = [
      flights.given([flight("SFO", 10), flight("LAX", 5), flight("XXX", 1)]),
      airports.given([airport("SFO", "CA"), airport("LAX", "CA")]),
    ];
    const { rows } = await run(busiestStates, input, { config: { "execution.runtime-mode": mode } });
    expect(rows.toSorted((a, b) => b.flights - a.flights)).toEqual([
      { state: "CA", flights: 2, meanDelay: 7.5 },
      { state: "unknown", flights: 1, meanDelay: 1 },
    ]);
  },
);
