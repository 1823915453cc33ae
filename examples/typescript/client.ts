// Registers, patches and draws through a client whose types come from proto/openapi.json.
//
// Usage: npm ci && npm run build && npm start -- [URL]
import createClient from "openapi-fetch";
import type { components, paths } from "./generated/api.js";

type Problem = components["schemas"]["Problem"];

const client = createClient<paths>({ baseUrl: process.argv[2] ?? "http://127.0.0.1:8080" });

function unwrap<Data>({ data, error }: { data?: Data; error?: Problem }): Data {
  if (error) throw new Error(`${error.code}: ${error.detail}`);
  return data as Data;
}

const registered = await client.POST("/v1/distributions", {
  body: { name: "drinks", weights: { tea: 5, coffee: 3 }, ttl_seconds: 60 },
});
const path = { id: unwrap(registered).id };

unwrap(
  await client.PATCH("/v1/distributions/{id}/weights", {
    params: { path, header: { "If-Match": registered.response.headers.get("ETag")! } },
    body: { set: [["tea", 0]], append: { juice: 2 } },
  }),
);

// Seeds have 64 bits and JavaScript's numbers 53, so a large one travels as a string.
const drawn = await client.GET("/v1/distributions/{id}/draws", {
  params: { path, query: { count: 8, seed: "18446744073709551615", include: ["values", "data"] } },
});

// A key gets the same item every time.
const assigned = await client.GET("/v1/distributions/{id}/draws", {
  params: { path, query: { key: ["ann", "bob"], exclude: ["tea", "juice"] } },
});
const variants: string[] | undefined = unwrap(assigned).labels;
console.log(JSON.stringify({ ...unwrap(drawn), variants }));
