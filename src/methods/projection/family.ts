import type { Family } from "../family.ts";
import { coneProjection } from "./cone-projection/method.ts";
import { dgass } from "./dgass/method.ts";
import { inequalityProjection } from "./inequality-projection/method.ts";
import { nonsmoothFeasibility } from "./nonsmooth-feasibility/method.ts";

export const projectionFamily: Family = {
  methods: [coneProjection, dgass, inequalityProjection, nonsmoothFeasibility],
};
