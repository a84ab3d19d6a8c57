import { debeziumJson, desc, filesystem, pipeline, print, t, table } from "millrace";

export const players = table("players", {
  columns: { name: t.string(), league: t.string(), score: t.int() },
  primaryKey: ["name"],
  connector: filesystem({ path: "players.json", format: debeziumJson() }),
});

export const podium = players.topN(2, {
  partitionBy: ["league"],
  orderBy: [desc("score"), "name"],
  rankAs: "place",
});

export default pipeline("leaderboard", {
  sinks: [podium.sink("podium", { connector: print(), primaryKey: ["league", "place"] })],
});
