namespace Bcimi
{
    /// <summary>What a decoder says of one window.</summary>
    public sealed class Window
    {
        internal Window() { }

        /// <summary>The window's end in seconds; for a cued decoder, from the trial's start.</summary>
        public double Time { get; internal set; }

        /// <summary>The control signal: the first of <see cref="Axes"/>.</summary>
        public double Control => Axes[0];

        /// <summary>A value for each axis.</summary>
        public double[] Axes { get; internal set; }

        /// <summary>The probability of each of the decoder's classes.</summary>
        public double[] Proba { get; internal set; }

        /// <summary>False after an artifact, or with too many channels lost.</summary>
        public bool Valid { get; internal set; }

        /// <summary>The class of the command that it raised, or null.</summary>
        public string Command { get; internal set; }
    }

    /// <summary>Why a channel is left out, if it is.</summary>
    public enum ChannelStatus
    {
        /// <summary>It is in use.</summary>
        Good,
        /// <summary>Missing, or stuck at one value.</summary>
        Dead,
        /// <summary>Unlike what the others predict.</summary>
        Noise,
        /// <summary>Too much mains hum.</summary>
        Hum,
        /// <summary>Bad in the calibration.</summary>
        Unused,
    }
}
