// The two output streams of a task or a process.

export type Stream = "stdout" | "stderr";
export type LogSink = (stream: Stream, chunk: Buffer) => void;
