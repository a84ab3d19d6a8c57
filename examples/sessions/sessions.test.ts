import { restore, run, watermark } from "millrace/testing";
import { expect, test } from "vitest";
import { clicks, visits } from "./sessions.pipeline.js";

const click = (time: string, page = "/", visitor = "v1") => ({ visitor, page, at: `2030-01-01T${time}:00Z` });

test("half an hour without a click ends a visit, even across a restart", async () => {
  const given = [
    click("09:00"),
    restore(),
    click("09:20", "/checkout"),
    click("09:21", "/", "searchbot"),
    click("10:00"),
  ];
  const { rows } = await run(visits, [clicks.given(given)]);
  expect(rows).toMatchObject([
    { visitor: "v1", minutes: 20, pages: 2, bought: true },
    { visitor: "v1", minutes: 0, pages: 1, bought: false },
  ]);
});

test("a click that comes after its visit has closed is late", async () => {
  const given = [click("09:00"), watermark("2030-01-01T10:00:00Z"), click("09:05", "/hats")];
  const { rows, late } = await run(visits, [clicks.given(given)], { end: false });
  expect(rows).toMatchObject([{ pages: 1 }]);
  expect(late).toMatchObject([{ page: "/hats" }]);
});
