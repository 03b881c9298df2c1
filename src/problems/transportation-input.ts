import { z } from "zod";
import { Triplets, zeroMatrix } from "../linalg/sparse.ts";
import { filled, joined } from "../linalg/vector.ts";
import { limitSchema, readLimits } from "./limit-input.ts";
import { requireDimension, requireLength } from "./matrix-input.ts";
import { problemType } from "./problem-type.ts";
import { type QuadraticProgram, quadraticProgram } from "./program.ts";

const amounts = z.array(z.number().min(0)).min(1);
const flowLimits = z.union([limitSchema, z.array(z.array(limitSchema))], {
  error: "Expected one limit for all routes, or an array of rows like the costs",
});

const transportationSchema = z
  .strictObject({
    type: z.literal("transportation"),
    costs: z.array(z.array(z.number())).describe("Per unit: a row for each supplier, a column for each consumer."),
    supplies: amounts,
    demands: amounts,
    lower: flowLimits.optional().describe("The least flow on each route. The default is 0."),
    upper: flowLimits.optional().describe("The largest flow on each route. A route with 0 is closed."),
    surplus: z.boolean().optional().describe("Whether supplies may be left over. By default all must be sent."),
  })
  .meta({ id: "TransportationProblem", description: "The cheapest flows from suppliers that meet every demand." });

function readTransportation(input: z.infer<typeof transportationSchema>): QuadraticProgram {
  const { supplies, demands, surplus } = input;
  const [suppliers, consumers] = [supplies.length, demands.length];
  const routes = suppliers * consumers;
  requireDimension({ path: "problem.costs" }, routes, "routes");
  const requireShape = (rows: readonly (readonly unknown[])[], path: string): void => {
    requireLength(path, rows.length, suppliers, "one row for each supplier");
    for (const [i, row] of rows.entries())
      requireLength(`${path}[${i}]`, row.length, consumers, "one for each consumer");
  };
  const limits = (given: z.infer<typeof flowLimits>, side: "lower" | "upper"): Float64Array => {
    const path = `problem.${side}`;
    if (!Array.isArray(given)) return readLimits(given, side, routes, path, "route");
    requireShape(given, path);
    const flat = new Float64Array(routes);
    for (const [i, row] of given.entries())
      flat.set(readLimits(row, side, consumers, `${path}[${i}]`, "consumer"), i * consumers);
    return flat;
  };
  requireShape(input.costs, "problem.costs");
  const entries = new Triplets(2 * routes);
  const names: string[] = [];
  for (let i = 0; i < suppliers; i++) {
    for (let j = 0; j < consumers; j++) {
      entries.add(i, names.length, 1);
      entries.add(suppliers + j, names.length, 1);
      names.push(`flow[${i},${j}]`);
    }
  }
  const [offered, wanted] = [supplies, demands].map((list) => Float64Array.from(list));
  const [supply, demand] = [supplies, demands].map((list) => list.reduce((sum, amount) => sum + amount, 0));
  const isLeftOver = !surplus && supply - demand > 1e-12 * supply;
  return quadraticProgram({
    c: Float64Array.from(input.costs.flat()),
    Q: zeroMatrix(routes, routes),
    A: entries.toMatrix(suppliers + consumers, routes),
    variables: {
      lower: limits(input.lower === undefined ? 0 : input.lower, "lower"),
      upper: limits(input.upper ?? null, "upper"),
      names,
    },
    constraints: {
      lower: joined(surplus ? filled(suppliers, -Infinity) : offered, wanted),
      upper: joined(offered, wanted),
      names: [...supplies.map((_, i) => `supply[${i}]`), ...demands.map((_, j) => `demand[${j}]`)],
    },
    blocks: [{ name: "flow", shape: [suppliers, consumers] }],
    warnings: isLeftOver
      ? [`The supplies add up to ${supply} and the demands to ${demand}. Say "surplus": true to leave some unsent.`]
      : [],
  });
}

export const TRANSPORTATION_TYPES = [problemType(transportationSchema, readTransportation)] as const;
