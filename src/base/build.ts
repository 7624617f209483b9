// Facts about this copy of ntask, filled in by the build.

declare const NTASK_BUILD: { readonly version: string; readonly id: string };

export const VERSION: string = NTASK_BUILD.version;
/** Differs between any two builds from different sources. */
export const BUILD_ID: string = NTASK_BUILD.id;
