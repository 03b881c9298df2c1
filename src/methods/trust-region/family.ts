import type { Family } from "../family.ts";
import { dikin } from "./dikin/method.ts";
import { trustRegionL1 } from "./l1/method.ts";

export const trustRegionFamily: Family = { methods: [trustRegionL1, dikin] };
