export type Purpose = 'lab' | 'tests' | 'bench' | 'vm';

export function installSystemPackages(...purposes: Purpose[]): Promise<void>;
