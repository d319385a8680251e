using System;
using System.Runtime.InteropServices;
using System.Text;

namespace Bcimi
{
    // The declarations of bcimi.h.
    internal static class Native
    {
        private const string Library = "bcimi";
        private const CallingConvention C = CallingConvention.Cdecl;

        [StructLayout(LayoutKind.Sequential)]
        internal struct Window
        {
            public double Time, Control;
            public int Valid, Event;
        }

        internal sealed class Handle : SafeHandle
        {
            public Handle() : base(IntPtr.Zero, true) { }

            public override bool IsInvalid => handle == IntPtr.Zero;

            protected override bool ReleaseHandle()
            {
                bcimi_decoder_destroy(handle);
                return true;
            }
        }

        internal static string Text(IntPtr utf8)
        {
            int length = 0;
            while (Marshal.ReadByte(utf8, length) != 0) ++length;
            var bytes = new byte[length];
            Marshal.Copy(utf8, bytes, 0, length);
            return Encoding.UTF8.GetString(bytes);
        }

        [DllImport(Library, CallingConvention = C)]
        internal static extern IntPtr bcimi_last_error();
        [DllImport(Library, CallingConvention = C)]
        internal static extern int bcimi_decoder_load(byte[] bytes, UIntPtr size, out Handle decoder);
        [DllImport(Library, CallingConvention = C)]
        internal static extern void bcimi_decoder_destroy(IntPtr decoder);
        [DllImport(Library, CallingConvention = C)]
        internal static extern int bcimi_decoder_process(Handle decoder, [In] double[,] x, UIntPtr times,
            [Out] Window[] windows, [Out] double[] control, [Out] double[] proba, UIntPtr capacity, out UIntPtr count);
        [DllImport(Library, CallingConvention = C)]
        internal static extern int bcimi_decoder_process_interleaved(Handle decoder, [In] float[] x, UIntPtr times,
            [Out] Window[] windows, [Out] double[] control, [Out] double[] proba, UIntPtr capacity, out UIntPtr count);
        [DllImport(Library, CallingConvention = C)]
        internal static extern int bcimi_decoder_set_input(Handle decoder, double sfreq, IntPtr[] names, UIntPtr count);
        [DllImport(Library, CallingConvention = C)]
        internal static extern int bcimi_decoder_start_trial(Handle decoder);
        [DllImport(Library, CallingConvention = C)]
        internal static extern int bcimi_decoder_adapt(Handle decoder, int on);
        [DllImport(Library, CallingConvention = C)]
        internal static extern int bcimi_decoder_mark(Handle decoder, int label);
        [DllImport(Library, CallingConvention = C)]
        internal static extern int bcimi_decoder_update(Handle decoder);
        [DllImport(Library, CallingConvention = C)]
        internal static extern int bcimi_decoder_set_sensitivity(Handle decoder, double rate);
        [DllImport(Library, CallingConvention = C)]
        internal static extern int bcimi_decoder_store_adaptation(Handle decoder, [In, Out] byte[] bytes, UIntPtr size);
        [DllImport(Library, CallingConvention = C)]
        internal static extern int bcimi_decoder_reset(Handle decoder);
        [DllImport(Library, CallingConvention = C)]
        internal static extern int bcimi_decoder_channel_status(Handle decoder, UIntPtr index);
        [DllImport(Library, CallingConvention = C)]
        internal static extern double bcimi_decoder_sfreq(Handle decoder);
        [DllImport(Library, CallingConvention = C)]
        internal static extern UIntPtr bcimi_decoder_step(Handle decoder);
        [DllImport(Library, CallingConvention = C)]
        internal static extern int bcimi_decoder_is_cued(Handle decoder);
        [DllImport(Library, CallingConvention = C)]
        internal static extern UIntPtr bcimi_decoder_cue(Handle decoder);
        [DllImport(Library, CallingConvention = C)]
        internal static extern IntPtr bcimi_decoder_channel_name(Handle decoder, UIntPtr index);
        [DllImport(Library, CallingConvention = C)]
        internal static extern IntPtr bcimi_decoder_class_name(Handle decoder, UIntPtr index);
        [DllImport(Library, CallingConvention = C)]
        internal static extern IntPtr bcimi_decoder_axis_name(Handle decoder, UIntPtr index);
    }
}
