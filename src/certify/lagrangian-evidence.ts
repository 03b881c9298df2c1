/** What a claim may carry for this part of the checker, and the certificates and fields that it adds to a report. */
export type LagrangianEvidence = object;
export const LAGRANGIAN_CERTIFICATES = [] as const;
export const LAGRANGIAN_REPORT = {};
