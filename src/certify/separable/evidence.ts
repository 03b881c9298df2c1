/** What a claim may carry for this part of the checker, and the certificates and fields that it adds to a report. */
export type SeparableEvidence = object;
export const SEPARABLE_CERTIFICATES = [] as const;
export const SEPARABLE_REPORT = {};
