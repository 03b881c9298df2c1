/** What a claim may carry for this part of the checker, and the certificates and fields that it adds to a report. */
export type SemidefiniteEvidence = object;
export const SEMIDEFINITE_CERTIFICATES = [] as const;
export const SEMIDEFINITE_REPORT = {};
