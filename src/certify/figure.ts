import { z } from "zod";

/** A computed number. JSON has no word for one that is not finite, so that is sent as "inf", "-inf" or "nan". */
export const figure = z.number().meta({ id: "Figure" });
