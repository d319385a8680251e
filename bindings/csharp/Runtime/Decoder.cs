using System;
using System.Collections.Generic;
using System.IO;
using System.Linq;
using System.Runtime.InteropServices;
using System.Text;
using static Bcimi.Native;

namespace Bcimi
{
    /// <summary>Any of bcimi's models at work. It belongs to one thread at a time.</summary>
    /// <remarks>What the engine refuses is an <see cref="ArgumentException"/>.</remarks>
    public sealed class Decoder : IDisposable
    {
        private readonly Handle handle;
        private readonly byte[] model;
        private double rate;
        private int rows;
        private Native.Window[] windows = { };
        private double[] control = { }, proba = { };

        /// <summary>Takes the bytes of a model file.</summary>
        /// <exception cref="InvalidDataException">They are damaged, or need a newer bcimi.</exception>
        public Decoder(byte[] model)
        {
            this.model = (byte[])(model ?? throw new ArgumentNullException(nameof(model))).Clone();
            Check(bcimi_decoder_load(model, (UIntPtr)model.Length, out handle));
            Sfreq = rate = bcimi_decoder_sfreq(handle);
            Channels = Names(bcimi_decoder_channel_name);
            Classes = Names(bcimi_decoder_class_name);
            Axes = Names(bcimi_decoder_axis_name);
            if (bcimi_decoder_is_cued(handle) != 0) Cue = (ulong)bcimi_decoder_cue(handle) / Sfreq;
            rows = Channels.Count;
        }

        /// <summary>The model's rate, in Hz.</summary>
        public double Sfreq { get; }

        /// <summary>The model's channels, in the order that it takes them.</summary>
        public IReadOnlyList<string> Channels { get; }

        /// <summary>None for a cursor.</summary>
        public IReadOnlyList<string> Classes { get; }

        /// <summary>None for a plain control signal.</summary>
        public IReadOnlyList<string> Axes { get; }

        /// <summary>For a cued decoder, the seconds of a trial before its cue.</summary>
        public double? Cue { get; }

        /// <summary>States the source's rate and channels, among which it finds its own, and resets.</summary>
        public void SetInput(double sfreq, IEnumerable<string> channels = null)
        {
            GCHandle[] names = (channels ?? Channels)
                .Select(name => GCHandle.Alloc(Encoding.UTF8.GetBytes(name + "\0"), GCHandleType.Pinned))
                .ToArray();
            try
            {
                IntPtr[] places = names.Select(name => name.AddrOfPinnedObject()).ToArray();
                if (places.Length == 0) throw new ArgumentException("a source needs a channel");
                Check(bcimi_decoder_set_input(handle, sfreq, places, (UIntPtr)places.Length));
            }
            finally
            {
                foreach (GCHandle name in names) name.Free();
            }
            rate = sfreq;
            rows = names.Length;
        }

        /// <summary>Takes [channels, times] in microvolts, and returns the windows that this completes.</summary>
        public Window[] Process(double[,] chunk)
        {
            if (chunk?.GetLength(0) != rows) throw new ArgumentException($"a chunk must have {rows} rows");
            int times = chunk.GetLength(1);
            UIntPtr room = MakeRoom(times), count;
            Check(bcimi_decoder_process(handle, chunk, (UIntPtr)times, windows, control, proba, room, out count));
            return Decoded((int)count);
        }

        /// <summary>The same for all channels of one sample after another.</summary>
        public Window[] Process(float[] chunk)
        {
            if (chunk?.Length % rows != 0) throw new ArgumentException($"a chunk must have {rows} values a sample");
            int times = chunk.Length / rows;
            UIntPtr room = MakeRoom(times), count;
            Check(bcimi_decoder_process_interleaved(
                handle, chunk, (UIntPtr)times, windows, control, proba, room, out count));
            return Decoded((int)count);
        }

        /// <summary>Takes the next sample as a cued trial's first.</summary>
        public void StartTrial() => Check(bcimi_decoder_start_trial(handle));

        /// <summary>Starts or stops following the signal.</summary>
        public void Adapt(bool on = true) => Check(bcimi_decoder_adapt(handle, on ? 1 : 0));

        /// <summary>Says what the person does from the next sample on: a class, or null for unknown.</summary>
        public void Mark(string label)
        {
            int index = Classes.ToList().IndexOf(label);
            if (index < 0 && label != null) throw new ArgumentException($"the model has no class {label}");
            Check(bcimi_decoder_mark(handle, index));
        }

        /// <summary>Fits a starter's weights to the marked windows.</summary>
        public void Update() => Check(bcimi_decoder_update(handle));

        /// <summary>Moves the threshold for commands.</summary>
        public void SetSensitivity(double falseEventsPerMinute) =>
            Check(bcimi_decoder_set_sensitivity(handle, falseEventsPerMinute));

        /// <summary>Forgets the signal so far and what it learned.</summary>
        public void Reset() => Check(bcimi_decoder_reset(handle));

        /// <summary>Returns the status of each of <see cref="Channels"/> now.</summary>
        public ChannelStatus[] GetChannelStatus() =>
            Channels.Select((_, k) => (ChannelStatus)bcimi_decoder_channel_status(handle, (UIntPtr)k)).ToArray();

        /// <summary>Returns a model file that starts with what it has learned.</summary>
        public byte[] Save()
        {
            var bytes = (byte[])model.Clone();
            Check(bcimi_decoder_store_adaptation(handle, bytes, (UIntPtr)bytes.Length));
            return bytes;
        }

        /// <summary>Frees the engine's memory.</summary>
        public void Dispose() => handle.Dispose();

        private int Width => Math.Max(Axes.Count, 1);

        private UIntPtr MakeRoom(int times)
        {
            int room = (int)(times * Sfreq * 1.001 / (rate * (ulong)bcimi_decoder_step(handle))) + 2;
            if (room > windows.Length)
            {
                control = new double[checked(room * Width)];
                proba = new double[checked(room * Classes.Count)];
                windows = new Native.Window[room];
            }
            return (UIntPtr)room;
        }

        private Window[] Decoded(int count)
        {
            Window[] found = count == 0 ? Array.Empty<Window>() : new Window[count];
            for (int k = 0; k < count; ++k)
            {
                found[k] = new Window
                {
                    Time = windows[k].Time,
                    Axes = new ArraySegment<double>(control, k * Width, Width).ToArray(),
                    Proba = new ArraySegment<double>(proba, k * Classes.Count, Classes.Count).ToArray(),
                    Valid = windows[k].Valid != 0,
                    Command = windows[k].Event < 0 ? null : Classes[windows[k].Event],
                };
            }
            return found;
        }

        private IReadOnlyList<string> Names(Func<Handle, UIntPtr, IntPtr> nameAt)
        {
            var names = new List<string>();
            for (IntPtr at; (at = nameAt(handle, (UIntPtr)names.Count)) != IntPtr.Zero;) names.Add(Text(at));
            return names.AsReadOnly();
        }

        private static void Check(int status)
        {
            if (status == 0) return;
            string why = Text(bcimi_last_error());
            switch (status)
            {
                case 1: throw new ArgumentException(why);
                case 2: throw new OutOfMemoryException(why);
                case 7: throw new InvalidDataException(why);
                default: throw new InvalidOperationException(why);
            }
        }
    }
}
