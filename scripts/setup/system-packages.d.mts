export type Purpose = 'lab' | 'tests' | 'vm';

export function installSystemPackages(...purposes: Purpose[]): Promise<void>;
