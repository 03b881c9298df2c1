/** What a claim may carry for this part of the checker, and the certificates and fields that it adds to a report. */
export type SemiInfiniteEvidence = object;
export const SEMI_INFINITE_CERTIFICATES = [] as const;
export const SEMI_INFINITE_REPORT = {};
