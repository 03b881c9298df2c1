/** The host's checkpoint, which throws through the kernel at a cancel. This file's name is the import's module. */
export declare function checkpoint(): void;
