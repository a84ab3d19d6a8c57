// The build writes these modules. Each is the base64 of a compiled one, so that it goes into any bundle.
declare const base64: string;
export default base64;
