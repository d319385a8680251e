# A signal processing module, for a folder in BCI2000's src/custom.
find_package(bcimi REQUIRED)
BCI2000_ADD_SIGNAL_PROCESSING_MODULE(BcimiSignalProcessing BcimiFilter.cpp "")
if(TARGET bcimi::shared)
  target_link_libraries(BcimiSignalProcessing bcimi::shared)
else()
  target_link_libraries(BcimiSignalProcessing bcimi::bcimi)
endif()
