/** What a claim may carry for this part of the checker, and the certificates and fields that it adds to a report. */
export type NonsmoothEvidence = object;
export const NONSMOOTH_CERTIFICATES = [] as const;
export const NONSMOOTH_REPORT = {};
