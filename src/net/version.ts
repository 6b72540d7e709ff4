/** The build puts the version of package.json here. */
declare const WEIR_VERSION: string | undefined;

export const VERSION = typeof WEIR_VERSION === 'string' ? WEIR_VERSION : 'unbuilt';
