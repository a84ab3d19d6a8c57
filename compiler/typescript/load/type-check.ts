// Type-checks job files, under the project's tsconfig.json if it has one.
import { dirname, join } from "node:path";
import { Project, ts } from "ts-morph";
import { type Diagnostic, Refusal } from "../../../plan/diagnostics.js";
import { packageRoot } from "../../../runtime/storage/package-root.js";

const DEFAULTS: ts.CompilerOptions = {
  strict: true,
  target: ts.ScriptTarget.ES2023,
  module: ts.ModuleKind.Preserve,
  moduleResolution: ts.ModuleResolutionKind.Bundler,
  allowImportingTsExtensions: true,
  allowJs: true,
  resolveJsonModule: true,
};

const MAX_REPORTED = 50;

interface Settings {
  readonly options: ts.CompilerOptions;
  /** Files that declare globals. */
  readonly ambient: readonly string[];
}

export function typeCheck(files: readonly string[]): void {
  const groups = new Map<string | undefined, string[]>();
  for (const file of files) {
    const config = ts.findConfigFile(dirname(file), ts.sys.fileExists);
    groups.set(config, [...(groups.get(config) ?? []), file]);
  }
  const problems = [...groups].flatMap(([config, members]) => checkGroup(members, settingsOf(config)));
  if (problems.length > 0) throw new Refusal(problems.slice(0, MAX_REPORTED).map(diagnosticOf));
}

function settingsOf(config: string | undefined): Settings {
  if (config === undefined) return { options: DEFAULTS, ambient: [] };
  const { config: json, error } = ts.readConfigFile(config, ts.sys.readFile);
  const parsed = ts.parseJsonConfigFileContent(json, ts.sys, dirname(config), undefined, config);
  // A newer TypeScript's options, or an `include` that misses the job, are for `tsc` to complain of.
  if (error) throw new Refusal([diagnosticOf(error)]);
  return { options: parsed.options, ambient: parsed.fileNames.filter((name) => name.endsWith(".d.ts")) };
}

/** Most jobs need neither the DOM's types nor Node's, which take longer to load than all else takes to check. */
function checkGroup(files: readonly string[], { options, ambient }: Settings): readonly ts.Diagnostic[] {
  const lean = check(files, { ...options, types: [], lib: options.lib ?? ["lib.es2023.d.ts"] });
  if (lean.length === 0) return lean;
  return check([...files, ...ambient], {
    ...options,
    types: options.types ?? ["*"],
    typeRoots: typeRootsOf(files[0]!, options),
  });
}

function typeRootsOf(file: string, options: ts.CompilerOptions): string[] {
  return ts.getEffectiveTypeRoots(options, { getCurrentDirectory: () => dirname(file) }) ?? [];
}

function check(files: readonly string[], options: ts.CompilerOptions): readonly ts.Diagnostic[] {
  const paths = { ...options.paths, millrace: [join(packageRoot(), "dist/types/sdk/index.d.ts")] };
  // The job is bundled, whatever the project's own module system. ts-morph would take its files for CommonJS.
  const { module, moduleResolution } = DEFAULTS;
  const project = new Project({
    compilerOptions: { ...options, module, moduleResolution, paths, noEmit: true, skipLibCheck: true },
  });
  for (const file of files) project.addSourceFileAtPath(file);
  const program = project.getProgram().compilerObject;
  const own = program
    .getSourceFiles()
    .filter((file) => !file.isDeclarationFile && !program.isSourceFileFromExternalLibrary(file));
  const syntax = own.flatMap((file) => program.getSyntacticDiagnostics(file));
  return syntax.length > 0 ? syntax : own.flatMap((file) => program.getSemanticDiagnostics(file));
}

/** The SDK's own checks fail as a mismatch with a sentence, and that sentence is all that the user needs. */
const SENTENCE =
  /is not assignable to (?:parameter of )?type '"([A-Z].+\.)"(?: \| .*)?'|Type '"([A-Z].+\.)"' is not assignable to type 'never'/;

function diagnosticOf({ file, start, length, messageText, code }: ts.Diagnostic): Diagnostic {
  const text = ts.flattenDiagnosticMessageText(messageText, "\n");
  const message = SENTENCE.exec(text)?.slice(1).find(Boolean)?.replaceAll('\\"', '"') ?? text;
  if (!file || start === undefined) return { severity: "error", code: `TS${code}`, message };
  const { line, character } = file.getLineAndCharacterOfPosition(start);
  const location = { file: file.fileName, line: line + 1, column: character + 1, length };
  return { severity: "error", code: `TS${code}`, message, location };
}
