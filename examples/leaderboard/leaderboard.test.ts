import { change, run } from "millrace/testing";
import { expect, test } from "vitest";
import { players, podium } from "./leaderboard.pipeline.js";

const player = (name: string, score: number) => ({ name, league: "north", score });
const league = [player("p1", 30), player("p2", 20), player("p3", 10)];
const placesIn = (rows: { name: string; place: number }[]) =>
  rows.map(({ place, name }) => `${place} ${name}`).sort();

test("an update can take a player onto the podium", async () => {
  const rise = [change("updateBefore", player("p3", 10)), change("updateAfter", player("p3", 99))];
  const { rows } = await run(podium, [players.given([...league, ...rise])]);
  expect(placesIn(rows)).toEqual(["1 p3", "2 p1"]);
});

test("when the leader leaves, the others move up", async () => {
  const { rows } = await run(podium, [players.given([...league, change("delete", player("p1", 30))])]);
  expect(placesIn(rows)).toEqual(["1 p2", "2 p3"]);
});
